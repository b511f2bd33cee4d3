namespace Balancer.UserText.Toml;

/// <param name="Line">From 1.</param>
internal sealed record ConfigError(int Line, string Message);
