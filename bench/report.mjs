/** Prints one figure. With `atLeast` or `atMost`, it also says whether the target is met. */
export function report(name, value, { unit = '', atLeast, atMost, note } = {}) {
  const format = (number) => `${number.toLocaleString('en-US', { maximumSignificantDigits: 3 })} ${unit}`.trim();
  const met = value >= (atLeast ?? -Infinity) && value <= (atMost ?? Infinity);
  const bound =
    atLeast === undefined ? atMost !== undefined && `at most ${format(atMost)}` : `at least ${format(atLeast)}`;
  const remarks = [bound && `${met ? 'met' : 'MISSED'}: ${bound}`, note].filter(Boolean).join('; ');
  console.log(`  ${name.padEnd(72)} ${format(value).padStart(14)}  ${remarks}`.trimEnd());
}

/** The value below which `fraction` of the samples lie. */
export function percentile(samples, fraction) {
  const sorted = samples.toSorted((a, b) => a - b);
  return sorted[Math.min(sorted.length - 1, Math.floor(fraction * sorted.length))];
}
