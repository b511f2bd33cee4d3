namespace Balancer.Lab;

/// <summary>This machine lacks what an experiment needs. It is skipped, with the message as its reason.</summary>
internal sealed class CannotRunException(string reason) : Exception(reason);
