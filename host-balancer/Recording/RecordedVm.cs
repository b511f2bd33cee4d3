namespace Balancer.Host.Recording;

/// <summary>A VM in the record. Another VM that takes its name is another one of these.</summary>
/// <param name="Key">Its number in frames and shortages.</param>
/// <param name="Name">The last one that it had.</param>
/// <param name="Id">What its platform knows it by. Null if that is the name alone.</param>
/// <param name="SeenAt">To the hour, or since it last took its name.</param>
internal sealed record RecordedVm(int Key, string Name, string? Id, string? Group, DateTimeOffset SeenAt);
