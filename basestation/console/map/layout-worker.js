import { layOut } from "./layout.js";

addEventListener("message", ({ data }) => postMessage(layOut(data.given, data.pairs, data.before)));
