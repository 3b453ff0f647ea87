// The oscilloscope of 1956: the tracking oscillator across, and the echo upwards.
import { prepare, stroke } from "./canvas.js";

const PHASORS_PER_S = 10, AFTERGLOW = 6;
const RESTING_RAD = Math.PI / 3; // the phase at which a steady echo is shown: an open ellipse

export function drawLissajous(canvas, phasors, time_s) {
  const { pen, width, height } = prepare(canvas);
  const radius = Math.max(Math.min(width, height) / 2 - 2, 1);
  pen.translate(width / 2, height / 2);
  pen.beginPath();
  pen.arc(0, 0, radius, 0, 2 * Math.PI);
  pen.fillStyle = "#07120d";
  pen.fill();
  pen.stroke();
  pen.clip();
  pen.strokeStyle = "#17301f";
  for (let k = -3; k <= 3; k++) {
    stroke(pen, [(k * radius) / 4, -radius], [(k * radius) / 4, radius]);
    stroke(pen, [-radius, (k * radius) / 4], [radius, (k * radius) / 4]);
  }
  pen.strokeStyle = "#6ee7a0";
  pen.lineWidth = 1.6;
  for (let age = AFTERGLOW - 1; age >= 0; age--) {
    // With no echo there is only the oscillator: a level line.
    const [i, q] = phasors.at((Math.floor(time_s * PHASORS_PER_S) - age) % phasors.length) ?? [0, 0];
    const points = Array.from({ length: 65 }, (_, k) => {
      const turn = (k * Math.PI) / 32, echo = i * Math.cos(turn + RESTING_RAD) - q * Math.sin(turn + RESTING_RAD);
      return [0.55 * radius * Math.cos(turn), -0.5 * radius * echo];
    });
    pen.globalAlpha = 0.55 ** age;
    stroke(pen, ...points);
  }
}
