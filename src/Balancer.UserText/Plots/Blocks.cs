namespace Balancer.UserText.Plots;

internal static class Blocks
{
    private const string Eighths = " ▁▂▃▄▅▆▇█";

    /// <summary>The character for a cell of a bar that is this full, from 0 to 1.</summary>
    public static char Filled(double fill) => Eighths[(int)Math.Round(Math.Clamp(fill, 0, 1) * (Eighths.Length - 1))];
}
