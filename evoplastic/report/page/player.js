"use strict";
// Gives each patch of the film's SVG the look that its track has in the slider's frame.
const [slider, play, speed, caption] = ["slider", "play", "speed", "caption"].map(
  (id) => document.getElementById(id),
);
const film = JSON.parse(document.getElementById("film").textContent);
const paths = film.tracks.map((_, number) =>
  document.querySelector(`#track-${number} path, image#track-${number}`),
);
const styles = { fill: "fill", stroke: "stroke", width: "strokeWidth" };
let timer = null;

function show(frame) {
  slider.value = frame;
  film.tracks.forEach((track, number) => {
    for (const [name, value] of Object.entries(track.looks[track.byFrame[frame]])) {
      if (name === "points") paths[number].setAttribute("d", value);
      else if (name === "picture") paths[number].setAttribute("href", value);
      else paths[number].style[styles[name]] = value;
    }
  });
  caption.textContent = film.captions[film.captionOf[frame]];
}

function setPlaying(playing) {
  clearInterval(timer);
  timer = playing ? setInterval(advance, 1000 / speed.value) : null;
  play.textContent = playing ? "Pause" : "Play";
}

function advance() {
  if (slider.value === slider.max) setPlaying(false);
  else show(slider.valueAsNumber + 1);
}

slider.addEventListener("input", () => show(slider.valueAsNumber));
speed.addEventListener("change", () => setPlaying(timer !== null));
play.addEventListener("click", () => {
  if (slider.value === slider.max) show(0);
  setPlaying(timer === null);
});
document.getElementById("earlier").addEventListener("click", () => {
  show(film.trialStarts.findLast((start) => start < slider.valueAsNumber) ?? 0);
});
document.getElementById("later").addEventListener("click", () => {
  show(film.trialStarts.find((start) => start > slider.valueAsNumber) ?? Number(slider.max));
});
show(slider.valueAsNumber);
