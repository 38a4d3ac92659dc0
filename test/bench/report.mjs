import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, platform } from 'node:os';
import { format, resolveConfig } from 'prettier';
import { chart, times } from './chart.mjs';

export const isTimed = ({ unit }) => unit === undefined || unit === 'ms';

/** Times that differ by less than this factor are within the noise. */
const TIE = 1.2;

/** One row for each goal: our cost beside that of the best peer, and whether the target is met. */
export function rowsOf({ workload, costs, tenfold }) {
  return workload.goals.map(({ ours, beside, faster, within, growth, atMost }) => {
    const peer = beside.reduce((best, name) => (costs[name] < costs[best] ? name : best));
    const row = {
      workload,
      ours,
      peer,
      speed: costs[peer] / costs[ours],
      growth: tenfold[ours] / costs[ours],
      peerGrowth: tenfold[peer] / costs[peer],
    };
    if (faster) return { ...row, target: `${faster}x the speed of ${peer}`, met: row.speed >= faster };
    if (within) return { ...row, target: `within ${within}x of ${peer}`, met: 1 / row.speed <= within };
    if (growth && row.growth)
      return { ...row, target: `growth within ${growth}x`, met: row.growth <= growth };
    if (atMost) return { ...row, target: `${atMost} at most`, met: costs[ours] <= atMost };
    return row;
  });
}

function ratio({ speed, workload }) {
  const factor = Math.max(speed, 1 / speed);
  if (factor === 1 || (isTimed(workload) && factor < TIE)) return 'a tie';
  const [better, worse] = isTimed(workload) ? ['faster', 'slower'] : ['smaller', 'larger'];
  return `${times(factor)} ${speed > 1 ? better : worse}`;
}

const growthOf = ({ growth, peerGrowth }) =>
  (growth ? times(growth) : '') + (peerGrowth ? ` (peer ${times(peerGrowth)})` : '');

const verdict = ({ target, met }) => (target ? `${target}: ${met ? 'met' : 'missed'}` : '');

export function describeRow(row) {
  const growth = row.growth ? `; ${growthOf(row)} the cost a value at ten times the size` : '';
  return `${row.ours} beside ${row.peer}: ${ratio(row)}${growth}${row.target ? `; target ${verdict(row)}` : ''}`;
}

const number = (value) => value.toLocaleString('en-US', { maximumFractionDigits: value < 10 ? 1 : 0 });
const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

function machine() {
  const read = (path) => JSON.parse(readFileSync(path, 'utf8'));
  const own = Object.keys(read('test/bench/package.json').dependencies).filter(
    (name) => name !== 'tinybench',
  );
  const peers = ['async-mutex', 'redis', ...own];
  const version = (name) =>
    read(`${own.includes(name) ? 'test/bench/' : ''}node_modules/${name}/package.json`).version;
  return `Measured on ${availableParallelism()} cores of an ${cpus()[0].model.trim()} (${platform()}), with Node ${process.versions.node} and ${peers.map((name) => `${name} ${version(name)}`).join(', ')}.`;
}

function cellsOf(result) {
  const { title, unit } = result.workload;
  const costs = Object.entries(result.costs).map(([name, cost]) => `${name} ${number(cost)}`);
  const rows = rowsOf(result);
  // Several goals can compare the same contender of ours, whose growth stands once.
  const firstRows = rows.filter((row) => row === rows.find(({ ours }) => ours === row.ours));
  const growths = firstRows.map(growthOf).filter(Boolean);
  const targets = [...new Set(rows.map(verdict).filter(Boolean))];
  return [title, costs.join('; ') + (unit ? ` ${unit}` : ''), growths.join('; '), targets.join('; ')];
}

export async function writeDocs(results) {
  const rows = results.flatMap(rowsOf);
  const medians = table(['Work', 'Cost of a value, ours first', 'Growth', 'Target'], results.map(cellsOf));
  const path = 'docs/performance.md';
  const figures = `\n\n${machine()}\n\n${medians}\n\n`;
  const page = readFileSync(path, 'utf8').replace(/(?<=<!-- figures -->)[^]*(?=<!-- \/figures -->)/, figures);
  writeFileSync(path, await format(page, { ...(await resolveConfig(path)), filepath: path }));
  writeFileSync(
    'docs/performance.svg',
    chart(rows.filter((row) => row.workload.unit === undefined && row.ours !== 'ConcurrentSinglyLinkedList')),
  );
}
