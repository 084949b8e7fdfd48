// What surrounds every page: the menu, and the station's status, which all pages share.

import { moment } from "./core/format.js";
import { html, useEffect, useErrorBoundary, useLayoutEffect, useRef } from "./core/html.js";
import { forgetAnswers, refresh, useResource } from "./core/live.js";
import { discovering } from "./core/mesh.js";
import { href, place } from "./core/router.js";
import { mayOperate, signOut } from "./core/session.js";
import { useStore } from "./core/store.js";
import { followEvents } from "./core/stream.js";
import { isActive } from "./front/job.js";
import { AdvicePage } from "./pages/advice.js";
import { BatteriesPage } from "./pages/batteries.js";
import { DeploymentsPage } from "./pages/deployments.js";
import { EventsPage } from "./pages/events.js";
import { FloorsPage } from "./pages/floors.js";
import { LinksPage } from "./pages/links.js";
import { MapPage } from "./pages/map.js";
import { NodesPage } from "./pages/nodes.js";
import { OverviewPage } from "./pages/overview.js";
import { ReadingsPage } from "./pages/readings.js";
import { RoutesPage } from "./pages/routes.js";
import { SettingsPage } from "./pages/settings.js";
import { Badge, Callout, Empty, Waiting } from "./parts/basics.js";
import { Brand, Icon } from "./parts/icons.js";

const PAGES = [
  ["overview", "Overview", OverviewPage],
  ["readings", "Readings", ReadingsPage],
  ["routes", "Routes", RoutesPage],
  ["map", "Map", MapPage],
  ["floors", "Floors", FloorsPage],
  ["nodes", "Nodes", NodesPage],
  ["batteries", "Batteries", BatteriesPage],
  ["links", "Links", LinksPage],
  ["advice", "Advice", AdvicePage],
  ["deployments", "Deployments", DeploymentsPage],
  ["events", "Events", EventsPage],
  ["settings", "Settings", SettingsPage],
];

export function Shell({ who }) {
  const { page, query } = useStore(place);
  const [current, title, Page] = PAGES.find(([name]) => name === page) ?? PAGES[0];
  const { data: status, error } = useStatus();
  const main = useRef();
  useLayoutEffect(() => {
    document.title = `${title} · basestation`;
    main.current.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [title]);

  const menuItem = ([name, label]) => html`
    <a href=${href(name)} aria-current=${name === current ? "page" : undefined}>
      <${Icon} name=${name} />${label}
      ${
        name === "overview" &&
        status?.notices.length > 0 &&
        html`<span class="tally" title="Needs attention">${status.notices.length}</span>`
      }
    </a>`;
  return html`
    <div class="shell">
      <header class="side">
        <${Brand} />
        <nav aria-label="Pages">${PAGES.map(menuItem)}</nav>
        <div class="account">
          <${Connection} status=${status} error=${error} />
          <span class="who"><bdi>${who.name}</bdi>${!mayOperate() && " (read-only)"}</span>
          <a href="docs">API reference</a>
          <button class="plain" onClick=${signOut}>Sign out</button>
        </div>
      </header>
      <main ref=${main} tabindex="-1">
        ${
          status &&
          error &&
          html`
            <div class="lost" role="alert">
              <${Callout} tone="error">
                <strong>Lost contact with the station.</strong> This is how things stood at
                ${moment(status.time)}.
                Check that the station is running and that this computer can reach it. The page will reconnect
                by itself.
              <//>
            </div>`
        }
        ${
          status
            ? html`<${Guarded} key=${current}><${Page} status=${status} query=${query} /><//>`
            : html`<${Waiting} error=${error} what="the station's status" />`
        }
      </main>
    </div>`;
}

/** A fault in one page leaves the menu and the others working. */
function Guarded({ children }) {
  const [fault] = useErrorBoundary((error) => console.error(error));
  if (!fault) return children;
  return html`
    <${Empty} title="This page could not be drawn">Reload it. The station itself is not affected.<//>`;
}

function useStatus() {
  const busy = useRef(false);
  const resource = useResource("/status", busy.current ? 0.5 : 2);
  const { optimisation, deployment, discovery } = resource.data ?? {};
  useLayoutEffect(() => discovering.set(discovery?.state === "running"), [discovery?.state]);
  busy.current = isActive(optimisation) || deployment?.state === "running";
  useEffect(() => followEvents(refresh), []);
  useEffect(() => forgetAnswers, []);
  // The lists must follow these even where a proxy holds the stream back.
  useEffect(refresh, [optimisation?.id, optimisation?.state, deployment?.id, deployment?.state, discovery?.state]);
  return resource;
}

function Connection({ status, error }) {
  if (error) return html`<${Badge} tone="error">Station lost<//>`;
  if (!status) return html`<${Badge} tone="busy">Connecting<//>`;
  return status.gateway.connected
    ? html`<${Badge} tone="good">Live<//>`
    : html`<${Badge} tone="error">No gateway<//>`;
}
