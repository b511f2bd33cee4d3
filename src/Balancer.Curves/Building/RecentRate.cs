namespace Balancer.Curves.Building;

/// <summary>
/// The present rate of some kind of sampled reference, over as much time as the evidence needs: a second of a busy
/// load, and minutes of a slow one in a large guest.
/// </summary>
internal sealed class RecentRate
{
    public const int EnoughEvents = 32;

    /// <summary>If none of this many references was an event, events are well under 1% of them.</summary>
    private const int EnoughReferences = 400;

    private const int LeastSteps = 2;

    /// <summary>Events have stopped once a silence is this many times their usual spacing.</summary>
    private const double SpacingsOfSilence = 6;

    /// <summary>The newest is last.</summary>
    private readonly List<Step> _steps = [];

    public double PerSecond { get; private set; }

    /// <summary>The share of the references that were events.</summary>
    public double Share { get; private set; }

    /// <param name="references">All the step's sampled references, with the events.</param>
    public void Add(int events, int references, double seconds)
    {
        if (seconds <= 0)
        {
            return;
        }

        if (references == 0 && _steps is [.., { References: 0 } older, { References: 0 } newer])
        {
            _steps.RemoveAt(_steps.Count - 1);
            _steps[^1] = older with { Seconds = older.Seconds + newer.Seconds };
        }

        _steps.Add(new Step(Math.Max(events, 0), Math.Max(references, 0), seconds));
        Update();
    }

    public void Clear()
    {
        _steps.Clear();
        (PerSecond, Share) = (0, 0);
    }

    private void Update()
    {
        double events = 0, references = 0, seconds = 0, silence = 0;
        var (taken, eventful) = (0, 0);
        while (taken < _steps.Count && (taken < LeastSteps || (events < EnoughEvents && references < EnoughReferences)))
        {
            var step = _steps[^++taken];

            // A burst at the far end counts only for what was lacking.
            var part = taken <= LeastSteps ? 1 : Math.Min((EnoughEvents - events) / step.Events, 1);
            events += step.Events * part;
            references += step.References * part;
            seconds += step.Seconds * part;
            eventful += step.Events > 0 ? 1 : 0;
            silence = eventful == 0 ? seconds : silence;
        }

        _steps.RemoveRange(0, _steps.Count - taken);
        var isSilent = _steps is [.., { Events: 0 }, { Events: 0 }];
        var haveStopped = events == 0 || (isSilent && silence > SpacingsOfSilence * (seconds - silence) / eventful);
        (PerSecond, Share) = haveStopped ? (0, 0) : (events / seconds, events / references);
    }

    private readonly record struct Step(int Events, int References, double Seconds);
}
