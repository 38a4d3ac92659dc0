const [WIDTH, TOP, ROW, LABELS, RIGHT] = [960, 64, 24, 470, 60];

export const times = (ratio) => `${ratio.toFixed(ratio < 2 ? 2 : ratio < 10 ? 1 : 0)}x`;

const escape = (text) => text.replaceAll('`', '').replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const text = (x, y, content, attributes = '') =>
  `<text x="${x.toFixed(0)}" y="${y}" ${attributes}>${escape(content)}</text>`;

/** Draws each row's speed beside its best peer, on a logarithmic axis. */
export function chart(rows) {
  const logs = rows.map((row) => Math.log2(row.speed));
  const [low, high] = [Math.floor(Math.min(...logs, 0)) - 1, Math.ceil(Math.max(...logs, 1))];
  const x = (log) => LABELS + ((log - low) / (high - low)) * (WIDTH - LABELS - RIGHT);
  const bottom = TOP + rows.length * ROW;
  const parts = [
    `<rect width="100%" height="100%" fill="#fff"/>`,
    text(16, 26, 'Speed of synclinked beside the best peer', 'font-size="17" font-weight="bold"'),
    text(x(0) - 8, 52, '← slower', 'text-anchor="end" fill="#b4531a"'),
    text(x(0) + 8, 52, 'faster →', 'fill="#1f6fb2"'),
  ];
  for (let log = low + 1; log <= high; log++) {
    parts.push(
      `<path d="M${x(log).toFixed(0)} ${TOP - 4}V${bottom}" stroke="${log === 0 ? '#333' : '#e4e4e4'}"/>`,
    );
    parts.push(text(x(log), bottom + 18, `${2 ** Math.abs(log)}x`, 'text-anchor="middle" fill="#666"'));
  }
  rows.forEach(({ workload, ours, peer, speed }, i) => {
    const [y, end, wins] = [TOP + i * ROW, x(logs[i]), speed >= 1];
    const shared = rows.some((other) => other.workload === workload && other.ours !== ours);
    parts.push(
      text(
        LABELS - 10,
        y + 16,
        `${workload.title}${shared ? ` (${ours})` : ''} · ${peer}`,
        'text-anchor="end"',
      ),
    );
    parts.push(
      `<path d="M${x(0).toFixed(0)} ${y + 12}H${end.toFixed(1)}" stroke-width="15" stroke="${wins ? '#1f6fb2' : '#d9772e'}"/>`,
    );
    parts.push(
      text(end + (wins ? 5 : -5), y + 16, times(wins ? speed : 1 / speed), wins ? '' : 'text-anchor="end"'),
    );
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${bottom + 32}" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#222">\n${parts.join('\n')}\n</svg>\n`;
}
