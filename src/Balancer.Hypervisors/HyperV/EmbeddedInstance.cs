using System.Globalization;
using System.Xml.Linq;

namespace Balancer.Hypervisors.HyperV;

/// <summary>Writes an instance as CIM-XML (DTD 2.0), the text that Hyper-V's methods take.</summary>
internal static class EmbeddedInstance
{
    private static readonly Dictionary<Type, string> TypeNames = new()
    {
        [typeof(string)] = "string",
        [typeof(bool)] = "boolean",
        [typeof(byte)] = "uint8",
        [typeof(ushort)] = "uint16",
        [typeof(uint)] = "uint32",
        [typeof(ulong)] = "uint64",
        [typeof(int)] = "sint32",
        [typeof(long)] = "sint64",
    };

    /// <summary>A property of another type is left out, as a null one is.</summary>
    public static string Of(CimObject instance)
    {
        var properties = instance.Properties.Select(property => PropertyOf(property.Key, property.Value));
        try
        {
            return new XElement("INSTANCE", new XAttribute("CLASSNAME", instance.ClassName), properties)
                .ToString(SaveOptions.DisableFormatting);
        }
        catch (ArgumentException exception)
        {
            throw new HypervisorException("Its name or notes hold a character that XML cannot carry.", exception);
        }
    }

    private static XElement? PropertyOf(string name, object value)
    {
        var type = value.GetType();
        if (!TypeNames.TryGetValue(type.GetElementType() ?? type, out var typeName))
        {
            return null;
        }

        XAttribute[] head = [new("NAME", name), new("TYPE", typeName)];
        return value is Array items
            ? new XElement("PROPERTY.ARRAY", head, new XElement("VALUE.ARRAY", items.Cast<object>().Select(ValueOf)))
            : new XElement("PROPERTY", head, ValueOf(value));
    }

    private static XElement ValueOf(object value) => new(
        "VALUE",
        value is bool flag ? (flag ? "TRUE" : "FALSE") : Convert.ToString(value, CultureInfo.InvariantCulture));
}
