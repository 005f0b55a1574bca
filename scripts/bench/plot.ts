/** Draws throughput against latency, as an SVG. Latency is on a logarithmic scale. */

import { formatNumber } from './format.js';

export interface Curve {
  readonly name: string;
  readonly points: readonly { inFlight: number; perSecond: number; medianMs: number }[];
}

const [WIDTH, HEIGHT] = [640, 400];
const [LEFT, RIGHT, TOP, BOTTOM] = [70, WIDTH - 40, 40, HEIGHT - 50];
const COLOURS = ['#0b62a4', '#b8500a'];

export function drawCurves(curves: readonly Curve[]): string {
  const points = curves.flatMap((curve) => curve.points);
  const highestRate = Math.max(...points.map(({ perSecond }) => perSecond));
  const rateStep = 10 ** Math.floor(Math.log10(highestRate / 1.2));
  const rateMax = rateStep * Math.ceil(highestRate / rateStep);
  const powers = points.map(({ medianMs }) => Math.log10(medianMs));
  const [lowest, highest] = [Math.floor(Math.min(...powers)), Math.floor(Math.max(...powers)) + 1];
  const xOf = (perSecond: number): number =>
    Math.round(LEFT + ((RIGHT - LEFT) * perSecond) / rateMax);
  const yOf = (ms: number): number =>
    Math.round(BOTTOM - ((BOTTOM - TOP) * (Math.log10(ms) - lowest)) / (highest - lowest));

  const parts = [`<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`];
  for (let rate = 0; rate <= rateMax; rate += rateStep)
    parts.push(
      grid(`M${xOf(rate)} ${TOP}V${BOTTOM}`),
      text(xOf(rate), BOTTOM + 18, formatNumber(rate)),
    );
  for (let power = lowest; power <= highest; power++) {
    const [y, label] = [yOf(10 ** power), formatNumber(10 ** power, Math.max(0, -power))];
    parts.push(grid(`M${LEFT} ${y}H${RIGHT}`), text(LEFT - 24, y + 4, label));
  }
  parts.push(
    text(
      (LEFT + RIGHT) / 2,
      HEIGHT - 12,
      'Transfers a second; each point is labelled with the number in flight',
    ),
    text(LEFT, TOP - 16, 'Median latency, ms'),
  );
  curves.forEach(({ name, points }, index) => {
    const colour = COLOURS[index] ?? '#000';
    const placed = points.map((point) => ({
      ...point,
      x: xOf(point.perSecond),
      y: yOf(point.medianMs),
    }));
    const line = placed.map(({ x, y }) => `${x},${y}`).join(' ');
    parts.push(
      text(RIGHT - 120 + 80 * index, TOP - 16, name, colour),
      `<polyline points="${line}" fill="none" stroke="${colour}" stroke-width="2"/>`,
    );
    for (const { x, y, inFlight } of placed)
      parts.push(
        `<circle cx="${x}" cy="${y}" r="3.5" fill="${colour}"/>`,
        text(x - 14, y - 7, String(inFlight), colour),
      );
  });
  const frame = `viewBox="0 0 ${WIDTH} ${HEIGHT}" font-family="sans-serif" font-size="12" text-anchor="middle"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${frame}>\n${parts.join('\n')}\n</svg>\n`;
}

function grid(path: string): string {
  return `<path d="${path}" stroke="#ddd"/>`;
}

function text(x: number, y: number, words: string, colour = '#333'): string {
  return `<text x="${x}" y="${y}" fill="${colour}">${words}</text>`;
}
