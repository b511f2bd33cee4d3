using System.Xml.Linq;

namespace Balancer.Host.Configuration;

/// <summary>Reads a VM's settings from its domain's metadata, where they are the attributes of one element.</summary>
internal static class MetadataReader
{
    private const string ElementName = "settings";
    private const int MaxTextLength = 64;

    /// <returns>The file's settings over those of the metadata; or the file's alone, and what is wrong.</returns>
    public static (StatedSettings Settings, string? Problem) Merge(StatedSettings file, XElement? metadata)
    {
        try
        {
            var merged = metadata is null ? file : file.Over(Read(metadata));
            return merged.Crossing is var (min, max)
                ? throw new FormatException($"min ({min}) is above max ({max}).")
                : (merged, null);
        }
        catch (FormatException exception)
        {
            return (file, $"Its metadata is wrong, so it is left alone: {exception.Message}");
        }
    }

    private static StatedSettings Read(XElement element)
    {
        if (element.Name.LocalName != ElementName || element.HasElements || !string.IsNullOrWhiteSpace(element.Value))
        {
            throw new FormatException($"It must be one empty element, such as <{ElementName} min=\"2GiB\"/>.");
        }

        var settings = new StatedSettings();
        foreach (var attribute in element.Attributes().Where(attribute => !attribute.IsNamespaceDeclaration))
        {
            var (key, text) = (attribute.Name.LocalName, attribute.Value);
            if (Math.Max(key.Length, text.Length) > MaxTextLength)
            {
                throw new FormatException($"A key or value is longer than {MaxTextLength} characters.");
            }

            try
            {
                settings = SettingKeys.With(settings, key, text);
            }
            catch (FormatException exception)
            {
                throw new FormatException($"{key}: {exception.Message}", exception);
            }
        }

        return settings;
    }
}
