using Balancer.Agent.Link;
using Balancer.Agent.Linux;
using Balancer.Agent.Linux.Channels;
using Balancer.Agent.Linux.Kernel;
using Balancer.Agent.Linux.Vitals;
using Balancer.Agent.Sensing;
using Balancer.Agent.Windows;
using Balancer.Core.Sizes;
using Balancer.Curves.Tracking;

namespace Balancer.Agent.Cli;

/// <summary>The parts of the agent that differ by operating system.</summary>
internal static class ThisGuest
{
    /// <summary>What goes before /proc and /sys.</summary>
    private const string Root = "";

    public static IGuestSensors OpenSensors(SensorOptions options, TimeProvider time) => OperatingSystem.IsWindows()
        ? new WindowsSensors(new WindowsKernel(), options)
        : new LinuxSensors(Root, options, time);

    public static IMemoryGauge OpenGauge(TimeProvider time, Func<ByteSize> leavingSwap) => OperatingSystem.IsWindows()
        ? new WindowsGauge(new WindowsKernel())
        : new LinuxGauge(Root, time, leavingSwap);

    public static IAlarm NewAlarm() => OperatingSystem.IsWindows() ? new PlainAlarm() : new StallAlarm(Root);

    public static IHostChannels Channels(TimeProvider time, Action<string> log) =>
        OperatingSystem.IsWindows() ? new WindowsHostChannels() : new LinuxHostChannels("/", time, log);

    /// <summary>Helps the agent to keep running while the guest thrashes, and tells whether that worked.</summary>
    public static bool Protect() => OperatingSystem.IsWindows() ? WindowsKernel.KeepResident() : SelfProtection.Apply();
}
