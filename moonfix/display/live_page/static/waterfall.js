// The two waterfalls: the whole band, and a part of it around the echo.
import { GREY, prepare, roundStep, stroke } from "./canvas.js";

export const ROWS = 240;
const FEWEST_ROWS = 8; // the lines so far fill the height, unless there are fewer
const STEPS_PER_DB = 4, TOP_DB = 36;
const MARK_PX = 10, AXIS_PX = 22;
const STOPS = [[4, 5, 14], [50, 14, 96], [140, 38, 108], [220, 80, 58], [250, 170, 30], [252, 255, 190]];
const PALETTE = Array.from({ length: 256 }, (_, level) => {
  const at = Math.min(level / STEPS_PER_DB / TOP_DB, 0.999) * (STOPS.length - 1);
  const [low, high] = STOPS.slice(Math.floor(at));
  return [...low.map((value, k) => value + (high[k] - value) * (at % 1)), 255];
});

export function decode(line) {
  return { ...line, levels: Uint8Array.from(atob(line.levels), (letter) => letter.charCodeAt(0)) };
}

export function drawBand(canvas, lines, echo_hz, empty) {
  const last = lines.at(-1);
  if (last) draw(canvas, lines, last.low_hz, last.high_hz, echo_hz);
  else say(canvas, empty);
}

export function drawNear(canvas, lines, echo_hz) {
  const last = lines.at(-1);
  if (!last || echo_hz === null) return say(canvas, last ? "No echo" : "");
  const half_hz = (48 * (last.high_hz - last.low_hz)) / last.levels.length;
  const middle_hz = (Math.round((4 * echo_hz) / half_hz) * half_hz) / 4; // moves in steps, so the scale can be read
  draw(canvas, lines, middle_hz - half_hz, middle_hz + half_hz, echo_hz);
}

function say(canvas, words) {
  const { pen, width, height } = prepare(canvas);
  pen.fillText(words, width / 2, height / 2);
}

function draw(canvas, lines, low_hz, high_hz, echo_hz) {
  const { pen, width, height } = prepare(canvas);
  const x = (hz) => ((hz - low_hz) / (high_hz - low_hz)) * width, bottom = height - AXIS_PX;
  pen.fillStyle = `rgb(${STOPS[0]})`;
  pen.fillRect(0, MARK_PX, width, bottom - MARK_PX);
  pen.imageSmoothingEnabled = lines.length > ROWS / 2;
  pen.drawImage(picture(lines, low_hz, high_hz, Math.max(width, 1)), 0, MARK_PX, width, bottom - MARK_PX);
  pen.fillStyle = pen.strokeStyle = GREY;
  const step_hz = roundStep(((high_hz - low_hz) * 190) / width);
  for (let k = Math.ceil(low_hz / step_hz); k * step_hz < high_hz; k++) {
    const at = x(k * step_hz), label = `${+(k * step_hz).toPrecision(7)} Hz`.replace("-", "−");
    stroke(pen, [at, bottom], [at, bottom + 4]);
    if (Math.min(at, width - at) > pen.measureText(label).width / 2) pen.fillText(label, at, height - 4);
  }
  if (echo_hz === null) return;
  pen.fillStyle = pen.strokeStyle = "#6ee7a0";
  stroke(pen, [x(echo_hz) - 5, 1], [x(echo_hz), MARK_PX - 2], [x(echo_hz) + 5, 1]);
  pen.fill();
}

/** A pixel shows the brightest column that it covers, so a thin echo survives on a narrow screen. */
function picture(lines, low_hz, high_hz, width) {
  const height = Math.max(lines.length, FEWEST_ROWS), image = new ImageData(width, height);
  lines.forEach((line, k) => {
    const per_hz = line.levels.length / (line.high_hz - line.low_hz);
    const first = (low_hz - line.low_hz) * per_hz, step = ((high_hz - low_hz) * per_hz) / width;
    let at = 4 * width * (lines.length - 1 - k);
    for (let x = 0; x < width; x++) {
      let column = Math.floor(first + x * step), level = 0;
      do level = Math.max(level, line.levels[column] ?? 0);
      while (++column < Math.floor(first + (x + 1) * step));
      for (let part = 0; part < 4; part++) image.data[at++] = PALETTE[level][part];
    }
  });
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
