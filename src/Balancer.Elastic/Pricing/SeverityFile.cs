using System.Globalization;

namespace Balancer.Elastic;

/// <summary>The file in which the agent publishes the severity.</summary>
internal static class SeverityFile
{
    public const string Folder = "/run/vmbal-agent";
    public const string FullPath = $"{Folder}/severity";

    /// <summary>An older file was left by an agent that crashed.</summary>
    private static readonly TimeSpan Lifetime = TimeSpan.FromSeconds(3);

    public static string Format(Severity severity) => string.Create(
        CultureInfo.InvariantCulture,
        $"""
        version=1
        price_per_gib={severity.PricePerGiB:0.#########}
        room_bytes={severity.RoomBytes}
        shrink_bytes={severity.ShrinkBytes}
        held_bytes={severity.HeldByAllBytes}

        """);

    public static Severity? TryRead(string root, DateTimeOffset now)
    {
        var text = Figures.ReadText(root + FullPath);
        if (Figures.After(text, "price_per_gib=") is not { } price
            || Figures.After(text, "room_bytes=") is not { } room
            || (now.UtcDateTime - File.GetLastWriteTimeUtc(root + FullPath)).Duration() > Lifetime)
        {
            return null;
        }

        return new Severity
        {
            PricePerGiB = price,
            RoomBytes = (long)room,
            ShrinkBytes = (long)(Figures.After(text, "shrink_bytes=") ?? 0),
            HeldByAllBytes = (long)(Figures.After(text, "held_bytes=") ?? 0),
            FromAgent = true,
        };
    }
}
