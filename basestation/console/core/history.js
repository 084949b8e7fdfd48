// A list that the API pages newest first. The newest page stays live, and older ones load on request.

import { read } from "./api.js";
import { useMemo, useRef, useState } from "./html.js";
import { useAction, useResource } from "./live.js";

const PAGE = 200;

export function useHistory(path, filter = "") {
  const newest = useResource(`${path}?limit=${PAGE}${filter}`, 10);
  const known = useRef({ items: [], next: null });
  const [olderPages, setOlderPages] = useState(0);
  const data = useMemo(() => {
    if (newest.data) known.current = joined(newest.data, known.current);
    return newest.data && known.current;
  }, [newest.data, olderPages]);
  const older = useAction(async () => {
    const before = known.current.next;
    const page = await read(`${path}?limit=${PAGE}&before=${before}${filter}`);
    if (known.current.next !== before) return;
    known.current = { items: [...known.current.items, ...page.items], next: page.next };
    setOlderPages((count) => count + 1);
  });
  return { data, error: newest.error, older };
}

/** If more has happened than a page holds, what was known is dropped rather than shown with a gap. */
function joined(page, known) {
  const overlap = known.items.findIndex((item) => item.id === page.next);
  if (overlap < 0) return page;
  return { items: [...page.items, ...known.items.slice(overlap + 1)], next: known.next };
}
