using Balancer.Core.Sizes;
using Balancer.Curves.Stacks;
using Balancer.Simulation.Scenarios;

namespace Balancer.Simulation.Guests;

/// <summary>The speed at which a guest with no agent would settle in one phase, at every size.</summary>
internal sealed class SettledSpeed
{
    private const int DrawsPerPage = 16;
    private const int LeastDraws = 50_000;

    private readonly ScenarioVm _vm;
    private readonly PageScale _scale;
    private readonly double _offeredPages;

    /// <summary>The share of references that miss, by the number of frames.</summary>
    private readonly double[] _missRatios;

    public SettledSpeed(ScenarioVm vm, LoadPhase phase)
    {
        (_vm, _scale) = (vm, new PageScale(vm.Memory));
        _offeredPages = (double)phase.Rate * vm.Load.PagesPerOperation;
        _missRatios = MissRatios(new PagePicker(vm.Load, _scale, seed: 1), phase);
        var frames = phase.Rate == 0 ? 0 : Array.IndexOf(_missRatios, _missRatios[^1]);
        Knee = vm.Overhead + _scale.SizeOf(frames);
    }

    /// <summary>The smallest size with as few misses as the guest's full size gives.</summary>
    public ByteSize Knee { get; }

    /// <summary>Work done over work offered.</summary>
    public double At(ByteSize size)
    {
        var frames = Math.Min(_scale.PagesIn(size - _vm.Overhead), _missRatios.Length - 1);
        return Math.Min(1, new GuestCosts(_vm).PagesPerSecond(_missRatios[frames]) / _offeredPages);
    }

    private double[] MissRatios(PagePicker picker, LoadPhase phase)
    {
        var (pages, frames) = (picker.PagesOf(phase.Set), _scale.PagesIn(_vm.Memory - _vm.Overhead));
        var draws = _vm.Load.Trace?.References.Count
            ?? Math.Max(Math.Min(pages, frames) * DrawsPerPage, LeastDraws);

        // Every page has been used once before the counting starts.
        var stack = new TreeStack();
        for (var page = 0; page < pages; page++)
        {
            stack.Touch((ulong)page);
        }

        var hitsAtDepth = new int[frames];
        for (var draw = -draws; draw < draws; draw++)
        {
            var depth = stack.Touch((ulong)picker.Next(pages));
            if (draw >= 0 && depth < frames)
            {
                hitsAtDepth[depth]++;
            }
        }

        var misses = draws;
        var perMiss = _scale.Stride / (draws * picker.ReferencesPerDraw);
        return [.. hitsAtDepth.Prepend(0).Select(hits => (misses -= hits) * perMiss)];
    }
}
