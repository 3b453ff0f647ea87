// What the drawings share.
export const INK = "#e6ebf0", GREY = "#93a0ae", RULE = "#2a3441";

/** A cleared context that is sharp on this screen, and its size in CSS pixels. */
export function prepare(canvas) {
  const width = canvas.clientWidth, height = canvas.clientHeight;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: "12px system-ui, sans-serif", textAlign: "center", fillStyle: GREY, strokeStyle: RULE });
  return { pen, width, height };
}

/** The greatest of 1, 2, 5, 10... that is no more than `most`. */
export function roundStep(most) {
  const decade = 10 ** Math.floor(Math.log10(most));
  return decade * ([5, 2].find((step) => step * decade <= most) ?? 1);
}

export function stroke(pen, ...points) {
  pen.beginPath();
  for (const point of points) pen.lineTo(...point);
  pen.stroke();
}
