package cli

import (
	"fmt"
	"io"
	"time"
)

// A stage's first cases are the sample by which it tells how long it will take. They suffice once they are one in
// sampleShare of all, or are minSample and have taken maxSampleTime.
const (
	sampleShare   = 20
	minSample     = 4
	maxSampleTime = time.Second
)

// A forecast is said again if the work proves it off by this factor, and by at least this time.
const (
	revisionFactor = 2
	minRevision    = 10 * time.Second
)

// eraseLine takes a terminal to the start of the line, and clears that.
const eraseLine = "\r\x1b[K"

// A mark is a time by which so many cases were done.
type mark struct {
	done int
	at   time.Time
}

// A forecast tells on standard error how long a stage of run will take, from the pace of its first cases.
type forecast struct {
	stderr io.Writer
	now    func() time.Time
	// format takes the time that is left, and the size of the sample.
	format string
	cases  int
	// overBar says that the line holds a progress bar, which is drawn again below the forecast.
	overBar bool

	done    int
	firstAt time.Time // when the first case was done
	// Marks are set whenever the number of cases has doubled. The pace is taken since the older of the last two, because
	// the first cases also pay for what is worked out once.
	older, newer mark
	// end is when the stage was last said to end, and nextLook after how many cases that is checked again.
	end      time.Time
	nextLook int
}

func (a *app) newForecast(format string, cases int) *forecast {
	return &forecast{stderr: a.stderr, now: time.Now, format: format, cases: cases, overBar: a.onTerminal()}
}

// forecastOfSimulating covers the cases of training and those to be diagnosed, which cost alike.
func (p *runPipeline) forecastOfSimulating() *forecast {
	const format = "simulating will take about %s, by the first %s; diagnosing follows\n"
	return p.newForecast(format, p.trainingCases+p.testCases)
}

func (p *runPipeline) forecastOfDiagnosing() *forecast {
	const format = "diagnosing will take about %s more, by the first %s\n"
	return p.newForecast(format, p.testCases)
}

// after returns a function that calls progress and then counts the case. A nil forecast adds nothing.
func (f *forecast) after(progress func()) func() {
	if f == nil {
		return progress
	}
	return func() {
		progress()
		f.caseDone()
	}
}

// caseDone counts a case, and makes or corrects the forecast when that is due. A few cases can cost far more than all
// others, so it looks again whenever the sample has doubled.
func (f *forecast) caseDone() {
	now := f.now()
	f.done++
	if f.done >= 2*f.newer.done {
		f.older = f.newer
		f.newer = mark{done: f.done, at: now}
	}
	if f.done == 1 {
		f.firstAt = now
		return
	}

	taken := now.Sub(f.firstAt)
	isSample := f.done*sampleShare >= f.cases || f.done >= minSample && taken >= maxSampleTime
	if !isSample || f.done < f.nextLook || f.done == f.cases {
		return
	}
	pace := now.Sub(f.older.at) / time.Duration(f.done-f.older.done)
	left := pace * time.Duration(f.cases-f.done)
	if f.end.IsZero() || isFarOff(f.end.Sub(now), left) {
		if f.overBar {
			fmt.Fprint(f.stderr, eraseLine)
		}
		fmt.Fprintf(f.stderr, f.format, roughTime(left), count(f.done, "case"))
		f.end = now.Add(left)
	}
	f.nextLook = 2 * f.done
}

// isFarOff reports whether the time that was said to be left differs enough from a new estimate to be corrected.
func isFarOff(said, estimated time.Duration) bool {
	shorter := max(min(said, estimated), 0)
	longer := max(said, estimated)
	return longer > revisionFactor*shorter && longer-shorter >= minRevision
}

// roughTime writes a time in the unit that suits a forecast, such as "40 s", "3 min" or "2.5 h".
func roughTime(t time.Duration) string {
	switch {
	case t < 90*time.Second:
		return fmt.Sprintf("%.0f s", max(t, time.Second).Seconds())
	case t < 90*time.Minute:
		return fmt.Sprintf("%.0f min", t.Minutes())
	}
	return fmt.Sprintf("%.1f h", t.Hours())
}
