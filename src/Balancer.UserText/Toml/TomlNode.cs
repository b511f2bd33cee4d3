using System.Globalization;
using Tomlyn.Syntax;

namespace Balancer.UserText.Toml;

/// <summary>A part of a TOML document with its line, the same whether spelt with a header, dots or braces.</summary>
internal abstract record TomlNode(int Line)
{
    public static Table From(DocumentSyntax document, List<ConfigError> errors) => new Builder(errors).Build(document);

    /// <summary>A string, or a number as its digits. Null stands for a boolean or date: no key takes one.</summary>
    internal sealed record Scalar(int Line, string? Text) : TomlNode(Line);

    internal sealed record Table(int Line) : TomlNode(Line)
    {
        public Dictionary<string, TomlNode> Members { get; } = [];
    }

    internal sealed record Sequence(int Line, List<TomlNode> Items) : TomlNode(Line);

    private sealed class Builder(List<ConfigError> errors)
    {
        public Table Build(DocumentSyntax document)
        {
            var root = Fill(new Table(1), document.KeyValues);
            foreach (var section in document.Tables)
            {
                var table = Fill(new Table(LineOf(section.Name!)), section.Items);
                var (parent, key) = Descend(root, section.Name!);
                if (section is not TableArraySyntax)
                {
                    Add(parent, key, table);
                }
                else if (parent.Members.GetValueOrDefault(key) is Sequence earlier)
                {
                    earlier.Items.Add(table);
                }
                else
                {
                    Add(parent, key, new Sequence(table.Line, [table]));
                }
            }

            return root;
        }

        private static int LineOf(SyntaxNode node) => node.Span.Start.Line + 1;

        private static string NameOf(BareKeyOrStringValueSyntax? key) =>
            (key is BareKeySyntax bare ? bare.Key?.Text : (key as StringValueSyntax)?.Value) ?? "";

        private Table Fill(Table table, IEnumerable<KeyValueSyntax> assignments)
        {
            foreach (var assignment in assignments)
            {
                var (parent, key) = Descend(table, assignment.Key!);
                Add(parent, key, NodeOf(assignment.Value, LineOf(assignment.Key!)));
            }

            return table;
        }

        private TomlNode NodeOf(ValueSyntax? value, int line) => value switch
        {
            StringValueSyntax text => new Scalar(line, text.Value),
            IntegerValueSyntax integer => new Scalar(line, integer.Value.ToString(CultureInfo.InvariantCulture)),
            FloatValueSyntax real => new Scalar(line, real.Value.ToString(CultureInfo.InvariantCulture)),
            InlineTableSyntax inline => Fill(new Table(line), inline.Items.Select(item => item.KeyValue!)),
            ArraySyntax array => new Sequence(line, [.. array.Items.Select(item => NodeOf(item.Value, LineOf(item)))]),
            _ => new Scalar(line, null),
        };

        /// <summary>Follows a dotted key to the table that holds its last part.</summary>
        private (Table Parent, string Key) Descend(Table table, KeySyntax path)
        {
            var key = NameOf(path.Key);
            foreach (var next in path.DotKeys)
            {
                var member = table.Members.GetValueOrDefault(key);
                if ((member is Sequence { Items: [.., var last] } ? last : member) is not Table child)
                {
                    child = new Table(LineOf(path));
                    Add(table, key, child);
                }

                (table, key) = (child, NameOf(next.Key));
            }

            return (table, key);
        }

        private void Add(Table table, string key, TomlNode node)
        {
            if (!table.Members.TryAdd(key, node))
            {
                errors.Add(new ConfigError(node.Line, $"\"{key}\" is already set on line {table.Members[key].Line}."));
            }
        }
    }
}
