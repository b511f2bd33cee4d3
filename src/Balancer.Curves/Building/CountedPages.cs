using Balancer.Core.Sizes;

namespace Balancer.Curves.Building;

/// <summary>
/// Ages and slow reuse from counts alone. Each watch, from one clearing of the bits to the next, is taken to touch the
/// same pages in the same order, so the count says which were touched. Those that it reached early are in steady use.
/// </summary>
internal sealed class CountedPages(ReuseRecorder recorder)
{
    /// <summary>Growth within this many times the known slow reuse is that reuse coming round again.</summary>
    private const double Chance = 2;

    private const double SteadySeconds = 5;

    private TimeSpan _age;
    private int _steady;
    private int _reached;

    public void Restart() => (_age, _steady, _reached) = (TimeSpan.Zero, 0, 0);

    /// <param name="age">The time since the bits were cleared.</param>
    /// <param name="touched">The memory touched in that time. It never falls.</param>
    public void Add(TimeSpan age, ByteSize touched)
    {
        var reached = (int)Math.Round(touched.Pages / recorder.Stride);
        var pages = Enumerable.Range(0, _steady).Concat(Enumerable.Range(_reached, reached - _reached));
        recorder.Rest(pages, age - _age);
        (_age, _reached) = (age, reached);
        _steady = age.TotalSeconds <= SteadySeconds ? reached : _steady;
    }

    /// <summary>Adds what earlier watches showed to what the present one shows.</summary>
    public ReuseSample Complete(ReuseSample watch)
    {
        var known = recorder.Peek();
        var beyond = known.SlowPerSecond.TotalFrom(watch.Seen.Pages);
        var isExpected = watch.FirstTouchesPerSecond <= beyond * Chance;
        return watch with
        {
            FirstTouchesPerSecond = isExpected ? 0 : watch.FirstTouchesPerSecond,
            Samples = _reached,
            SlowPerSecond = known.SlowPerSecond,
            SlowSamples = known.SlowSamples,
        };
    }
}
