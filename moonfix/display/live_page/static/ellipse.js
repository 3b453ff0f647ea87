// The 95 % ellipse, north up, inside the earlier ones; for a ship, with its track and in nautical miles.
import { GREY, INK, prepare, roundStep, stroke } from "./canvas.js";

export function drawEllipses(canvas, ellipses, track) {
  const { pen, width, height } = prepare(canvas);
  const now = ellipses.at(-1);
  if (!now) return;
  // The scale changes in steps, so that between them the ellipse is seen to shrink.
  const reach_m = 2 ** Math.ceil(Math.log2(Math.max(1.05 * now.semi_major_m, 1, ...track.flat().map(Math.abs))));
  const unit_m = track.length ? 1852 : 1;
  const per_m = Math.min(width, height) / 2 / reach_m, grid_m = unit_m * roundStep(reach_m / 1.5 / unit_m), grid = grid_m * per_m;
  if (!(grid > 1)) return;
  pen.translate(width / 2, height / 2);
  for (let k = -Math.ceil(width / grid); k * grid < width; k++) {
    stroke(pen, [k * grid, -height], [k * grid, height]);
    stroke(pen, [-width, k * grid], [width, k * grid]);
  }
  ellipses.forEach((each, k) => {
    pen.beginPath();
    pen.ellipse(
      each.east_m * per_m, -each.north_m * per_m, each.semi_minor_m * per_m, each.semi_major_m * per_m,
      (each.azimuth_deg * Math.PI) / 180, 0, 2 * Math.PI,
    );
    pen.strokeStyle = each === now ? "#ff9a5c" : GREY;
    pen.globalAlpha = each === now ? 1 : (0.6 * (k + 1)) / ellipses.length;
    pen.lineWidth = each === now ? 1.8 : 1;
    pen.stroke();
  });
  pen.fillStyle = "#ff9a5c33";
  pen.fill();
  pen.fillStyle = pen.strokeStyle = INK;
  stroke(pen, ...track.map(([east_m, north_m]) => [east_m * per_m, -north_m * per_m]));
  pen.beginPath();
  pen.arc(0, 0, 2.5, 0, 2 * Math.PI);
  pen.fill();
  const left = 4 - width / 2, base = height / 2 - 6;
  stroke(pen, [left, base - 4], [left, base], [left + grid, base], [left + grid, base - 4]);
  pen.textAlign = "left";
  pen.fillText(track.length ? `${+(grid_m / unit_m).toPrecision(2)} nmi` : grid_m < 1000 ? `${grid_m} m` : `${grid_m / 1000} km`, left, base - 9);
  pen.fillText("↑ N", left, 14 - height / 2);
}
