// How the values of many series are distributed, as time goes on. A series is a list of {time, value} in order of time.

const mostSamples = 120;

// quantile interpolates between the two nearest of the sorted values.
function quantile(sorted, share) {
  const position = share * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  const above = sorted[Math.ceil(position)];
  return below + (above - below) * (position % 1);
}

// sampleTimes are those of the series that has the most points, thinned out but with its last.
function sampleTimes(allSeries) {
  const longest = allSeries.reduce((a, b) => (b.length > a.length ? b : a), []);
  const stride = Math.ceil(longest.length / mostSamples);
  const kept = longest.filter((_, i) => i % stride === 0 || i === longest.length - 1);
  return kept.map((point) => point.time);
}

// addSamples adds a series' nearest value to the list of each time. Nodes do not report at the same instant,
// so a series counts until a whole interval before its first point and after its last.
function addSamples(series, times, samples) {
  if (series.length === 0) return;
  const interval = times.length > 1 ? (times.at(-1) - times[0]) / (times.length - 1) : Infinity;
  let nearest = 0;
  times.forEach((time, i) => {
    if (time <= series[0].time - interval || time >= series.at(-1).time + interval) return;
    while (nearest + 1 < series.length && series[nearest + 1].time - time <= time - series[nearest].time) {
      nearest++;
    }
    samples[i].push(series[nearest].value);
  });
}

// distribution returns five series: the lowest value, the lower quartile, the median, and so on.
export function distribution(allSeries) {
  const times = sampleTimes(allSeries);
  const samples = times.map(() => []);
  for (const series of allSeries) {
    addSamples(series, times, samples);
  }
  const sorted = samples.map((values) => Float64Array.from(values).sort());
  const seriesAt = (share) => times.map((time, i) => ({ time, value: quantile(sorted[i], share) }));
  return {
    lowest: seriesAt(0),
    lowerQuartile: seriesAt(0.25),
    median: seriesAt(0.5),
    upperQuartile: seriesAt(0.75),
    highest: seriesAt(1),
  };
}
