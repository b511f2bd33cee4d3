using Balancer.Core.Sizes;

namespace Balancer.Host.Configuration;

/// <summary>Recognises a size that was typed with too small a unit, as 12M for 12G.</summary>
internal static class UnitSlip
{
    private const int Step = 1024;

    /// <summary>Linux needs a 64th of its memory just to describe it, so no guest lives on this part.</summary>
    private const int UnlivablePart = 256;

    public static ByteSize Meant(ByteSize size) => size * Step;

    public static string Question(ByteSize size) => $"Did you mean {Meant(size)}?";

    /// <summary>Says that a VM's maximum or pin would crush it, or gives null.</summary>
    public static string? InLimit(StatedSettings settings, ByteSize? full) =>
        (settings.Pin ?? settings.Max) is { } most && most * UnlivablePart < full
            ? $"No guest of {full} can run in {most}. {Question(most)}"
            : null;
}
