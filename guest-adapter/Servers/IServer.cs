using Balancer.Core.Sizes;

namespace Balancer.Adapter.Servers;

/// <summary>A program of this guest whose memory can be limited while it runs.</summary>
/// <remarks>Calls fail with <see cref="ServerException"/>. The next one connects again.</remarks>
internal interface IServer : IDisposable
{
    Task<ServerReading> ReadAsync(CancellationToken cancellation);

    /// <summary>What holds it to a limit, in the order in which to set it. Any other setting is its owner's.</summary>
    /// <param name="isLargest">Whether that is all that it may ever have.</param>
    IReadOnlyList<Setting> SettingsFor(ByteSize limit, bool isLargest, ServerReading reading);

    Task SetAsync(Setting setting, CancellationToken cancellation);

    /// <summary>What its process really holds, once it has been asked to return what it has freed.</summary>
    Task<ByteSize> ReadResidentAsync(CancellationToken cancellation);
}

internal readonly record struct Setting(string Name, long Value);

internal sealed class ServerException(string message, Exception? cause = null) : Exception(message, cause);
