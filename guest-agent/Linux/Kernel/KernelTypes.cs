using System.Text;

namespace Balancer.Agent.Linux.Kernel;

/// <summary>
/// Finds the offsets of members of the running kernel's structures in its BTF. The file runs to megabytes, so it is
/// streamed, and only as far as needed: the structures of the core kernel come first.
/// </summary>
internal sealed class KernelTypes : IDisposable
{
    public const string SystemPath = "/sys/kernel/btf/vmlinux";

    private const ushort Magic = 0xEB9F;
    private const int Struct = 4;
    private const int Union = 5;

    private readonly BinaryReader _reader;
    private readonly Dictionary<uint, long> _structsByName = [];
    private readonly Dictionary<uint, long> _anonymousById = [];
    private readonly long _typesEnd;
    private readonly long _strings;
    private readonly long _stringsEnd;
    private Dictionary<string, uint> _names = [];
    private long _nextType;
    private uint _nextId = 1;

    public KernelTypes(Stream btf)
    {
        _reader = new BinaryReader(btf);
        if (_reader.ReadUInt16() != Magic)
        {
            throw new IOException("the kernel's BTF is not in a known format");
        }

        _reader.ReadUInt16();
        var headerLength = _reader.ReadUInt32();
        _nextType = headerLength + _reader.ReadUInt32();
        _typesEnd = _nextType + _reader.ReadUInt32();
        _strings = headerLength + _reader.ReadUInt32();
        _stringsEnd = _strings + _reader.ReadUInt32();
    }

    /// <param name="members">Names of the form "structure.member".</param>
    /// <returns>The offset of each, in bytes.</returns>
    /// <remarks>Call it once.</remarks>
    public Dictionary<string, int> OffsetsOf(params string[] members)
    {
        _names = FindNames([.. members.SelectMany(member => member.Split('.')).Distinct()]);
        return members.ToDictionary(
            member => member,
            member =>
            {
                var parts = member.Split('.');
                var offset = StructNamed(parts[0]) is { } at && _names.TryGetValue(parts[1], out var name)
                    ? Search(at, name)
                    : null;
                return offset ?? throw new IOException($"the kernel's BTF has no {member}");
            });
    }

    public void Dispose() => _reader.Dispose();

    /// <summary>The bytes that follow a type's header, from the kernel's Documentation/bpf/btf.rst.</summary>
    private static int TrailerLength(int kind, int entries) => kind switch
    {
        1 or 14 or 17 => 4,
        3 => 12,
        Struct or Union or 15 or 19 => entries * 12,
        6 or 13 => entries * 8,
        2 or (>= 7 and <= 12) or 16 or 18 => 0,
        _ => throw new IOException($"the kernel's BTF has a type of unknown kind {kind}"),
    };

    private Dictionary<string, uint> FindNames(string[] wanted)
    {
        var patterns = wanted.ToDictionary(name => name, name => Encoding.ASCII.GetBytes($"\0{name}\0"));
        var found = new Dictionary<string, uint>();
        var block = new byte[32 * 1024];

        // Blocks overlap, so that a name on a boundary is whole in one of them.
        var advance = block.Length - wanted.Max(name => name.Length) - 2;
        for (var start = _strings; start < _stringsEnd && patterns.Count > 0; start += advance)
        {
            _reader.BaseStream.Position = start;
            var text = block.AsSpan(0, (int)Math.Min(block.Length, _stringsEnd - start));
            _reader.BaseStream.ReadExactly(text);
            foreach (var (name, bytes) in patterns)
            {
                if (text.IndexOf(bytes) is var index and >= 0)
                {
                    found[name] = (uint)(start - _strings + index + 1);
                    patterns.Remove(name);
                }
            }
        }

        return found;
    }

    private long? StructNamed(string text)
    {
        if (!_names.TryGetValue(text, out var name))
        {
            return null;
        }

        ReadTypesUntil(() => _structsByName.ContainsKey(name));
        return _structsByName.TryGetValue(name, out var position) ? position : null;
    }

    /// <summary>Notes where the wanted structures are in the file, and the nameless ones.</summary>
    private void ReadTypesUntil(Func<bool> isEnough)
    {
        for (; _nextType < _typesEnd && !isEnough(); _nextId++)
        {
            var (name, kind, entries, _) = ReadHeader(_nextType);
            if (kind is Struct or Union && name == 0)
            {
                _anonymousById[_nextId] = _nextType;
            }
            else if (kind == Struct && _names.ContainsValue(name))
            {
                _structsByName.TryAdd(name, _nextType);
            }

            _nextType = _reader.BaseStream.Position + TrailerLength(kind, entries);
        }
    }

    private int? Search(long composite, uint member)
    {
        var (_, _, entries, hasBitFields) = ReadHeader(composite);
        var members = Enumerable.Range(0, entries)
            .Select(_ => (Name: _reader.ReadUInt32(), Type: _reader.ReadUInt32(), Bits: _reader.ReadUInt32()))
            .ToList();
        foreach (var (name, type, bits) in members)
        {
            var offset = (int)(hasBitFields ? bits & 0xFFFFFF : bits) / 8;
            if (name == member)
            {
                return offset;
            }

            if (name == 0 && Anonymous(type) is { } inner && Search(inner, member) is { } rest)
            {
                return offset + rest;
            }
        }

        return null;
    }

    private long? Anonymous(uint id)
    {
        ReadTypesUntil(() => _nextId > id);
        return _anonymousById.TryGetValue(id, out var position) ? position : null;
    }

    private (uint Name, int Kind, int Entries, bool HasBitFields) ReadHeader(long position)
    {
        _reader.BaseStream.Position = position;
        var name = _reader.ReadUInt32();
        var info = _reader.ReadUInt32();
        _reader.ReadUInt32();
        return (name, (int)(info >> 24) & 0x1F, (int)(info & 0xFFFF), info >> 31 == 1);
    }
}
