namespace Balancer.Protocol.Channels;

/// <summary>What both ends of the agent's call agree on, whatever channel carries it.</summary>
internal static class AgentProtocol
{
    public const uint Version = 1;

    /// <summary>The capability of an agent that acts on <see cref="V1.Measure"/>.</summary>
    public const string MeasureCapability = "measure";

    /// <summary>The capability of an agent that acts on <see cref="V1.Lending"/>.</summary>
    public const string LendingCapability = "lending";

    /// <summary>The source that every Windows agent names. Its guest's total may include a balloon.</summary>
    public const string WindowsSource = "windows-counters";

    /// <summary>Room for a report that is at every limit at once.</summary>
    public const int MaxMessageBytes = 128 * 1024;

    public const int MessagesPerSecond = 10;

    /// <summary>Lets through the reports that pile up while the host or the channel pauses for a minute.</summary>
    public const int MessageBurst = 60;
}
