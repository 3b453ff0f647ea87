// Asks for the state a few times a second. The server keeps it all, so a reload loses nothing.
import { drawEllipses } from "./ellipse.js";
import { drawLissajous } from "./lissajous.js";
import { ROWS, decode, drawBand, drawNear } from "./waterfall.js";

const POLL_MS = 200;
const RETRY_MS = 1500;
const PATIENCE_MS = 10000;
const byId = (id) => document.getElementById(id);

let state = null;
let lines = [];

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text; // or a selection would be lost
}

function showEcho(word) {
  setText(byId("echo"), word);
  byId("echo").dataset.state = word;
  document.body.classList.toggle("stale", ["disconnected", "stalled", "failed"].includes(word));
}

function show(next) {
  lines = [...(next.run === state?.run ? lines : []), ...next.lines.map(decode)].slice(-ROWS);
  for (const id of ["warnings", "fix_warnings"]) {
    if (String(next[id]) === String(state?.[id])) continue;
    byId(id).replaceChildren(...next[id].map((textContent) => Object.assign(document.createElement("li"), { textContent })));
  }
  setText(byId("gone"), "");
  byId("lissajous").hidden = !next.has_figure;
  state = next;
  showEcho(state.echo);
  for (const [id, text] of Object.entries(state.text)) setText(byId(id), text);
  byId("progress").value = state.progress ?? 0;
  const minutes = lines.length ? (lines.at(-1).end_s - lines[0].begin_s) / 60 : 0;
  const depth = minutes < 2 ? `${Math.round(60 * minutes)} s` : `${Math.round(minutes)} min`;
  setText(byId("depth"), minutes ? `the last ${depth}, newest at the top` : "");
  draw();
}

function draw() {
  if (!state) return;
  const empty = { finished: "No samples to show", "no reference": "Waiting for the reference" }[state.echo];
  drawBand(byId("band"), lines, state.around ? null : state.doppler_hz, empty ?? "Waiting for the signal");
  if (state.around) drawBand(byId("near"), state.around.map(decode), null, lines.length ? "No echo" : "");
  else drawNear(byId("near"), lines, state.doppler_hz);
  drawEllipses(byId("ellipse"), state.ellipses, state.track);
  if (state.echo === "finished") drawLissajous(byId("lissajous"), state.phasors, 0);
}

async function poll() {
  const query = lines.length ? `?run=${state.run}&after=${lines.at(-1).end_s}` : "";
  const next = await fetch(`state${query}`, { signal: AbortSignal.timeout(PATIENCE_MS) })
    .then((response) => response.json())
    .catch(() => null);
  setTimeout(poll, next && next.echo !== "finished" ? POLL_MS : RETRY_MS);
  if (next) return show(next);
  // The last state stays on the screen, and the next run on this port replaces it.
  const ended = ["finished", "failed"].includes(state?.echo);
  showEcho(ended ? "stopped" : "disconnected");
  const what = ended ? "moonfix has stopped, and this is the last that it showed." : "moonfix does not answer: it has gone, or the network has.";
  setText(byId("gone"), `${what} This page will follow the next run on this port.`);
}

function animate(now_ms) {
  const still = state?.echo === "finished" || document.body.classList.contains("stale");
  if (!still) drawLissajous(byId("lissajous"), state?.phasors ?? [], now_ms / 1000);
  setTimeout(() => requestAnimationFrame(animate), 50);
}

addEventListener("resize", draw);
poll();
animate(0);
