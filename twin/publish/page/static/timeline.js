// The slider that takes the map back through the season.

import { byId } from "./dom.js";

const PLAY_STEP_MS = 120;

export class Timeline {
  /** The chosen time, or null to follow the latest hour. */
  time = null;
  #times = [];
  #playing = null;

  /** `onChange` is told of each move, and may return a promise that playing waits for. */
  constructor(clock, onChange) {
    Object.assign(this, { clock, onChange, slider: byId("slider") });
    this.slider.addEventListener("input", () => this.#moveByHand(this.slider.valueAsNumber));
    byId("latest").addEventListener("click", () => this.toLatest());
    byId("play").addEventListener("click", () => (this.#playing ? this.#stop() : this.#play()));
  }

  setTimes(times) {
    this.#times = times;
    this.slider.max = Math.max(0, times.length - 1);
    this.slider.disabled = byId("play").disabled = times.length < 2;
    this.slider.value = this.time == null ? this.slider.max : times.findLastIndex((time) => time <= this.time);
  }

  toLatest() {
    this.#moveByHand(this.#times.length - 1);
  }

  /** Names the time that the map really shows. */
  label(time) {
    const words = time == null ? "" : this.clock.dayAndHour(time);
    byId("shown-time").textContent = words;
    this.slider.setAttribute("aria-valuetext", words);
  }

  #moveByHand(index) {
    this.#stop();
    this.#move(index);
  }

  #move(index) {
    this.time = index < this.#times.length - 1 ? this.#times[index] : null;
    this.slider.value = index;
    byId("latest").disabled = this.time == null;
    return this.onChange();
  }

  async #play() {
    const run = (this.#playing = Symbol());
    byId("play").setAttribute("aria-pressed", true);
    let index = this.time == null ? 0 : this.slider.valueAsNumber + 1;
    while (this.#playing === run) {
      await Promise.all([this.#move(index), new Promise((wake) => setTimeout(wake, PLAY_STEP_MS))]);
      if (this.time == null && this.#playing === run) this.#stop();
      index = this.slider.valueAsNumber + 1;
    }
  }

  #stop() {
    this.#playing = null;
    byId("play").setAttribute("aria-pressed", false);
  }
}
