namespace Balancer.UserText;

internal static class ExitCode
{
    public const int Done = 0;
    public const int Failed = 1;

    /// <summary>Bad usage or bad configuration.</summary>
    public const int BadUsage = 2;
}
