"use strict";
const element = (id) => document.getElementById(id);
const { signals, paths, plans, modes, view } = JSON.parse(element("flight").textContent);
const [canvas, scrubber, play] = ["sky", "scrubber", "play"].map(element);
const pen = canvas.getContext("2d");
const TRAIL_SECONDS = 8;
const PLAN_SECONDS = 1; // for which a plan is shown, in a flight too long to keep them all
const GROUND = 22; // pixels
const end = signals.time.at(-1);
let now = 0; // s. The scrubber would round it.
let pendingFrame = null;

// Every signal at `time`, between the two frames around it.
function sample(time) {
  const after = Math.max(signals.time.findIndex((t) => t >= time), 0);
  const before = Math.max(after - 1, 0);
  const share = (time - signals.time[before]) / (signals.time[after] - signals.time[before] || 1);
  const between = (values) =>
    values.length ? values[before] + share * (values[after] - values[before]) : values;
  return Object.fromEntries(Object.entries(signals).map(([name, all]) => [name, between(all)]));
}

// Sizes the canvas to the screen, and returns the map from (theta, phi) to its pixels.
function projection(camera) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const [[low, high], [left, right]] = view;
  const scale = Math.min(width / (right - left), (height - GROUND) / (high - low));
  return ([theta, phi]) => [
    width / 2 + scale * (phi - camera - (left + right) / 2),
    height - GROUND - scale * (theta - low),
  ];
}

function stroke(pixels, colour, width, dashes = []) {
  pen.beginPath();
  pixels.forEach((pixel) => pen.lineTo(...pixel));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineJoin: "round" });
  pen.setLineDash(dashes);
  pen.stroke();
}

function drawKite(pixel, heading) {
  pen.translate(...pixel);
  pen.rotate(heading);
  pen.fillStyle = "#0072b2";
  pen.fill(new Path2D("M -16 6 Q 0 -18 16 6 Q 0 -2 -16 6"));
}

// A mark every quarter of a rad, labelled as a sensor would read it.
function drawAzimuths(toPixel, camera) {
  Object.assign(pen, { fillStyle: "#56606a", font: "11px system-ui", textAlign: "center" });
  const middle = camera + (view[1][0] + view[1][1]) / 2;
  const turns = Math.round(middle / (2 * Math.PI));
  for (const turn of [turns - 1, turns, turns + 1]) {
    for (let mark = -3; mark <= 3; mark += 0.25) {
      const [x, y] = toPixel([0, mark + 2 * Math.PI * turn]);
      pen.fillRect(x, y, 1, 4);
      if (mark % 0.5 === 0 && mark > -3) pen.fillText(mark.toFixed(1), x, y + 16);
    }
  }
}

function draw() {
  const at = sample(now);
  const latest = (all) => all.findLast(({ time }) => time <= now);
  const toPixel = projection(at.camera);
  const station = toPixel([0, at.camera + (view[1][0] + view[1][1]) / 2]);
  pen.fillStyle = "#eef6fc";
  pen.fillRect(0, 0, canvas.clientWidth, station[1]);
  pen.fillStyle = "#cfd5c8";
  pen.fillRect(0, station[1], canvas.clientWidth, canvas.clientHeight);

  drawAzimuths(toPixel, at.camera);

  const { floor: low, ceiling: high, left, right } = at;
  const closed = (points) => [...points, points[0]].map(toPixel);
  stroke(closed([[low, left], [low, right], [high, right], [high, left]]), "#d55e00", 2);
  stroke(closed(latest(paths).points), "#009e73", 2, [2, 4]);

  const plan = latest(plans);
  if (plan && now - plan.time <= PLAN_SECONDS) stroke(plan.points.map(toPixel), "#e69f00", 2.5);

  const kite = toPixel([at.theta, at.phi]);
  const trail = signals.time.flatMap((time, frame) =>
    time < now && time > now - TRAIL_SECONDS ? [[signals.theta[frame], signals.phi[frame]]] : []);
  stroke([...trail.map(toPixel), kite], "#0072b2", 1.5);
  stroke([station, kite], "#8a929b", 0.7);
  pen.beginPath();
  pen.arc(...toPixel([at.predicted_theta, at.predicted_phi]), 5, 0, 2 * Math.PI);
  Object.assign(pen, { strokeStyle: "#56b4e9", lineWidth: 2 });
  pen.stroke();
  drawKite(kite, at.heading);

  const phi = Math.atan2(Math.sin(at.phi), Math.cos(at.phi));
  element("readout").textContent =
    `${now.toFixed(1)} s · θ ${at.theta.toFixed(2)} rad · φ ${phi.toFixed(2)} rad · ` +
    `wind ${at.wind.toFixed(1)} m/s · line ${at.line_length.toFixed(1)} m` +
    ("tension" in at ? ` · ${at.tension.toFixed(0)} N` : "") +
    (modes.length ? ` · ${latest(modes).name}` : "");
}

function pause() {
  cancelAnimationFrame(pendingFrame);
  pendingFrame = null;
  play.textContent = "Play";
}

function advance(clock, lastClock = clock) {
  now = Math.min(now + (element("pace").value * (clock - lastClock)) / 1000, end);
  scrubber.value = now;
  draw();
  if (now < end) pendingFrame = requestAnimationFrame((next) => advance(next, clock));
  else pause();
}

play.onclick = () => {
  if (pendingFrame !== null) return pause();
  if (now >= end) now = 0;
  play.textContent = "Pause";
  pendingFrame = requestAnimationFrame(advance);
};
scrubber.max = end;
scrubber.oninput = () => {
  pause();
  now = Math.min(scrubber.valueAsNumber, end);
  draw();
};
addEventListener("resize", draw);
draw();
