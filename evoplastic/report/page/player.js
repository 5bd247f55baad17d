"use strict";
// Plays a film: each patch of its SVG gets the look that its track has in the slider's frame.
// `player_data` in film.py writes the data.
const slider = document.getElementById("slider");
const playButton = document.getElementById("play");
const speed = document.getElementById("speed"); // In frames a second.
const caption = document.getElementById("caption");
const film = JSON.parse(document.getElementById("film").textContent);

// matplotlib puts a patch's id on a group around its path, but an image's id on the image itself.
const elements = film.tracks.map((_, number) =>
  document.querySelector(`#track-${number} path, image#track-${number}`),
);
const styleNames = { fill: "fill", stroke: "stroke", width: "strokeWidth" };
let timer = null;

function applyLook(element, look) {
  for (const [name, value] of Object.entries(look)) {
    if (name === "points") {
      element.setAttribute("d", value);
    } else if (name === "picture") {
      element.setAttribute("href", value);
    } else {
      element.style[styleNames[name]] = value;
    }
  }
}

function showFrame(frame) {
  slider.value = frame;
  film.tracks.forEach((track, number) => {
    applyLook(elements[number], track.looks[track.byFrame[frame]]);
  });
  caption.textContent = film.captions[film.captionOf[frame]];
}

function setPlaying(playing) {
  clearInterval(timer);
  timer = playing ? setInterval(advance, 1000 / speed.value) : null;
  playButton.textContent = playing ? "Pause" : "Play";
}

function advance() {
  if (slider.value === slider.max) {
    setPlaying(false);
  } else {
    showFrame(slider.valueAsNumber + 1);
  }
}

slider.addEventListener("input", () => showFrame(slider.valueAsNumber));

// A running timer is started again at the new speed.
speed.addEventListener("change", () => setPlaying(timer !== null));

playButton.addEventListener("click", () => {
  if (slider.value === slider.max) {
    showFrame(0);
  }
  setPlaying(timer === null);
});

document.getElementById("earlier").addEventListener("click", () => {
  const start = film.trialStarts.findLast((frame) => frame < slider.valueAsNumber);
  showFrame(start ?? 0);
});

document.getElementById("later").addEventListener("click", () => {
  const start = film.trialStarts.find((frame) => frame > slider.valueAsNumber);
  showFrame(start ?? Number(slider.max));
});

showFrame(slider.valueAsNumber);
