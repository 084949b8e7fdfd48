// Floor plans, on their way to and from the station.

import { request } from "../core/api.js";
import { useEffect, useState } from "../core/html.js";

// As at the station, which cannot explain its limit to a browser that is still sending.
const MOST_MB = 20;
const DRAWN_SIDE_PX = 3000;
const RETRY_MS = 3000;

/** The plan's `source` for an <img>, which could not send the token itself. */
export function usePlanImage({ id, uploaded }) {
  const [state, setState] = useState({});
  useEffect(() => {
    const stopped = new AbortController();
    async function load() {
      try {
        const response = await request("GET", `/floors/${id}/plan`, { signal: stopped.signal });
        const source = await dataUrl(await response.blob());
        if (!stopped.signal.aborted) setState({ source });
      } catch (error) {
        if (stopped.signal.aborted) return;
        setState({ error });
        setTimeout(load, RETRY_MS);
      }
    }
    load();
    return () => stopped.abort();
  }, [id, uploaded]);
  return state;
}

/** The station takes only pixels, so an SVG is drawn here. In an <img> it can run and fetch nothing. */
export async function forUpload(file) {
  if (file.size > MOST_MB * 1e6) throw new Error(`The file is larger than ${MOST_MB} MB. Save it smaller.`);
  if (file.type !== "image/svg+xml") return file;
  const image = Object.assign(new Image(), { src: await dataUrl(file) });
  await image.decode().catch(() => Promise.reject(new Error("The SVG cannot be drawn. Export it as PNG.")));
  const [width, height] = [image.naturalWidth || 300, image.naturalHeight || 150];
  const scale = DRAWN_SIDE_PX / Math.max(width, height);
  const canvas = document.createElement("canvas");
  Object.assign(canvas, { width: Math.ceil(width * scale), height: Math.ceil(height * scale) });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  return new Promise((resolve) => canvas.toBlob(resolve));
}

function dataUrl(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result);
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}
