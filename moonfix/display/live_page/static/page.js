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
  document.body.classList.toggle("stale", word === "disconnected");
}

function show(next) {
  lines = [...(next.run === state?.run ? lines : []), ...next.lines.map(decode)].slice(-ROWS);
  if (String(next.warnings) !== String(state?.warnings)) {
    const items = next.warnings.map((textContent) => Object.assign(document.createElement("li"), { textContent }));
    byId("warnings").replaceChildren(...items);
  }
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
  drawBand(byId("band"), lines, state.doppler_hz, empty ?? "Waiting for samples");
  drawNear(byId("near"), lines, state.doppler_hz);
  drawEllipses(byId("ellipse"), state.ellipses);
  if (state.echo === "finished") drawLissajous(byId("lissajous"), state.phasors, 0);
}

async function poll() {
  const query = lines.length ? `?run=${state.run}&after=${lines.at(-1).end_s}` : "";
  const next = await fetch(`state${query}`, { signal: AbortSignal.timeout(PATIENCE_MS) })
    .then((response) => response.json())
    .catch(() => null);
  // The final state stays on the screen when the program has gone.
  if (next?.echo !== "finished") setTimeout(poll, next ? POLL_MS : RETRY_MS);
  if (next) show(next);
  else showEcho("disconnected");
}

function animate(now_ms) {
  if (state?.echo === "finished") return;
  const stale = document.body.classList.contains("stale");
  if (!stale) drawLissajous(byId("lissajous"), state?.phasors ?? [], now_ms / 1000);
  setTimeout(() => requestAnimationFrame(animate), 50);
}

addEventListener("resize", draw);
poll();
animate(0);
