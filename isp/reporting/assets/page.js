"use strict";

// The mapping to `kelvin`: its two neighbours blended in 1/T, as in Mappings.blend.
function blend({ kelvins, matrices }, kelvin) {
  const found = kelvins.findIndex((each) => each >= kelvin);
  const above = found < 0 ? kelvins.length - 1 : Math.max(found, 1);
  const [low, high] = [1 / kelvins[above - 1], 1 / kelvins[above]];
  const share = Math.min(Math.max((1 / kelvin - low) / (high - low), 0), 1);
  return matrices[above - 1].map((row, channel) =>
    Float64Array.from(row, (value, term) => value + share * (matrices[above][channel][term] - value)),
  );
}

// Apply a 3×34 mapping to RGBA bytes. `exponents` holds each term's powers of red, green and blue.
function applyMapping(source, target, [toRed, toGreen, toBlue], exponents) {
  const stride = Math.max(...exponents.flat()) + 1;
  const powers = Float64Array.from({ length: 256 * stride }, (_, at) =>
    (Math.floor(at / stride) / 255) ** (at % stride),
  );
  const [ofRed, ofGreen, ofBlue] = [0, 1, 2].map((channel) => Int32Array.from(exponents, (term) => term[channel]));
  for (let at = 0; at < source.length; at += 4) {
    const r = source[at] * stride, g = source[at + 1] * stride, b = source[at + 2] * stride;
    let red = 0, green = 0, blue = 0;
    for (let term = 0; term < ofRed.length; term++) {
      const product = powers[r + ofRed[term]] * powers[g + ofGreen[term]] * powers[b + ofBlue[term]];
      red += toRed[term] * product;
      green += toGreen[term] * product;
      blue += toBlue[term] * product;
    }
    // The target is a Uint8ClampedArray, which rounds and clips.
    target[at] = 255 * red;
    target[at + 1] = 255 * green;
    target[at + 2] = 255 * blue;
    target[at + 3] = 255;
  }
}

async function startRetuning() {
  const canvas = document.getElementById("retuned");
  if (!canvas) return;
  const mappings = JSON.parse(document.getElementById("mappings").textContent);
  const slider = document.getElementById("temperature");
  const picture = document.getElementById("picture");
  await picture.decode();
  [canvas.width, canvas.height] = [picture.naturalWidth, picture.naturalHeight];
  const context = canvas.getContext("2d");
  context.drawImage(picture, 0, 0);
  const source = context.getImageData(0, 0, canvas.width, canvas.height);
  const target = context.createImageData(source);

  // A drag fires faster than the picture can be mapped, so draw only the latest value, once a frame.
  let request = 0;
  function show(kelvin) {
    const rounded = Math.round(kelvin);
    for (const label of document.querySelectorAll(".kelvin")) label.textContent = rounded;
    cancelAnimationFrame(request);
    request = requestAnimationFrame(() => {
      applyMapping(source.data, target.data, blend(mappings, kelvin), mappings.exponents);
      context.putImageData(target, 0, 0);
      canvas.dataset.shown = rounded;
    });
  }

  slider.addEventListener("input", () => show(slider.valueAsNumber));
  for (const button of document.querySelectorAll("button[data-kelvin]")) {
    button.addEventListener("click", () => {
      slider.value = button.dataset.kelvin;
      show(Number(button.dataset.kelvin));
    });
  }
  slider.value = mappings.temperature;
  show(mappings.temperature);
}

function startWiping() {
  const slider = document.getElementById("wipe");
  if (!slider) return;
  const move = () => slider.parentElement.style.setProperty("--split", `${slider.value}%`);
  slider.addEventListener("input", move);
  move();
}

startWiping();
startRetuning();
