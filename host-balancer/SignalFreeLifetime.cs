using Microsoft.Extensions.Hosting;

namespace Balancer.Host;

/// <summary>Leaves signals to the command line, which stops the whole service and not one web server alone.</summary>
internal sealed class SignalFreeLifetime : IHostLifetime
{
    public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

    public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
}
