"""Synthetic files as instruments lay them out, written from the formats' descriptions."""

import io
import struct
import tempfile
from pathlib import Path

import h5py
import numpy as np
import vallenae.io as vallenae
from scipy.io import savemat


def isf(counts, step=1e-8, start=-1e-6, gain=0.01, order="MSB", long_names=False):
    samples = np.asarray(counts, ">i2" if order == "MSB" else "<i2").tobytes()
    keys = "BYT_NR BN_FMT BYT_OR PT_FMT XINCR XZERO PT_OFF YMULT YOFF YZERO" if long_names else (
        "BYT_N BN_F BYT_O PT_F XIN XZE PT_O YMU YOF YZE"
    )  # fmt: skip
    values = (2, "RI", order, "Y", repr(step), repr(start + 3 * step), 3, repr(gain), 10, repr(10 * gain))
    preamble = ";".join(f"{key} {value}" for key, value in zip(keys.split(), values, strict=True))
    size = str(len(samples))
    return f':WFMPRE:{preamble};WFID "Ch1; DC";:CURVE #{len(size)}{size}'.encode() + samples


def wfm(frames, step=1e-8, start=-1e-6, gain=0.01, order="<", version=3):
    frames = np.pad(np.asarray(frames), [(0, 0), (16, 16)], constant_values=99).astype(order + "i2")
    vertical, horizontal, update = {1: (166, 478, 766), 2: (168, 480, 768), 3: (168, 488, 784)}[version]
    size, count = frames[0].nbytes, len(frames)
    head = bytearray(update)
    head[:10] = (b"\x0f\x0f" if order == "<" else b"\xf0\xf0") + b":WFM#00%d" % version
    for layout, place, values in (
        ("i", 16, [update + 54 * count]),
        ("I", 72, [count - 1]),
        ("I", 114, [1]),
        ("2d", vertical, [gain, 0]),
        ("2d", horizontal, [step, start]),
        ("1s", horizontal + 20, [b"s"]),
    ):
        struct.pack_into(order + layout, head, place, *values)
    updates = [struct.pack(order + "Iddi", 0, 0, 0.5, 1_600_000_000 + 4 * n) for n in range(count)]
    curves = [struct.pack(order + "Iih5I", 0, 0, 0, 0, 32, size - 32, size, size)] * count
    return b"".join([head, updates[0], curves[0], *updates[1:], *curves[1:], frames.tobytes(), bytes(8)])


def trc(segments, step=1e-8, start=-1e-6, gain=0.01, order="<"):
    samples, count = np.asarray(segments, order + "i2"), len(segments)
    times = np.array([[4 * n, start] for n in range(count)] if count > 1 else [], order + "f8").tobytes()
    head = bytearray(346)
    head[:8], head[16:26], head[244:245] = b"WAVEDESC", b"LECROY_2_3", b"S"
    for layout, place, values in (
        ("2h", 32, [1, order == "<"]),
        ("7i", 36, [346, 0, 0, len(times), 0, 0, samples.nbytes]),
        ("i", 144, [count]),
        ("2f", 156, [gain, 5 * gain]),
        ("fd", 176, [step, start]),
        ("d4Bh", 296, [1.5, 15, 9, 17, 5, 2022]),
    ):
        struct.pack_into(order + layout, head, place, *values)
    return b"#9000000000" + head + times + (samples + 5).astype(order + "i2").tobytes()


def _strings(order, ending, **values):
    texts = [f"{key} {value}".encode() + ending for key, value in values.items()]
    block = b"".join(struct.pack(order + "H", len(text) + 2) + text for text in texts) + bytes(2)
    return block + bytes(-len(block) % 4)


def seg2(channels, step=1e-8, start=-1e-6, gain=0.01, order="<", kind=2, ending=b"\0", **common):
    """Each channel is an array of counts, or of the words that hold them if `kind` is 3."""
    traces = []
    for number, counts in enumerate(channels, 1):
        data = np.asarray(counts, order + {1: "i2", 2: "i4", 3: "i2", 4: "f4", 5: "f8"}[kind]).tobytes()
        text = _strings(
            order, ending, CHANNEL_NUMBER=number, DELAY=start, SAMPLE_INTERVAL=step, DESCALING_FACTOR=1e3 * gain
        )
        length = len(counts) * 4 // 5 if kind == 3 else len(counts)
        traces.append(struct.pack(order + "HHIIB19x", 0x4422, 32 + len(text), len(data), length, kind) + text + data)
    text, count = _strings(order, ending, **common), len(traces)
    pointers = 32 + 4 * count + len(text) + np.cumsum([0, *map(len, traces[:-1])])
    head = struct.pack(f"{order}4HB2sB20x{count}I", 0x3A55, 1, 4 * count, count, 1, ending, 1, *pointers)
    return b"".join([head, text, *traces])


def tpc5(blocks, step=1e-8, start=-1e-6, gain=0.01):
    """[block, channel, sample]. The two lowest bits are markers."""
    with h5py.File(content := io.BytesIO(), "w") as file:
        for number, channel in enumerate(np.swapaxes(blocks, 0, 1), 1):
            group = file.create_group(f"measurements/00000001/channels/{number:08d}")
            group.attrs.update(analogMask=0xFFFC, binToVoltFactor=gain / 4, binToVoltConstant=-8192 * gain)
            for trigger, counts in enumerate(channel, 1):
                block = group.create_group(f"blocks/{trigger:08d}")
                block["raw"] = (4 * (counts + 8192) + 3).astype("u2")
                block.attrs.update(sampleRateHertz=1 / step, triggerSample=round(-start / step))
    return content.getvalue()


def array_capture(matrix, pairs, step=1e-8, start=-1e-6, compressed=False):
    """`matrix` is [source, receiver, sample], and `pairs` count from 1."""
    tx, rx = np.array(pairs, float).T
    elements = np.arange(len(matrix)) * 1e-3
    structure = {
        "array": {"el_xc": elements, "el_yc": 0 * elements, "el_zc": 0 * elements, "manufacturer": "none"},
        "tx": tx,
        "rx": rx,
        "time": (start + step * np.arange(matrix.shape[2]))[:, None],
        "time_data": np.array([matrix[s - 1, r - 1] for s, r in pairs], float).T,
    }
    savemat(content := io.BytesIO(), {"exp_data": structure}, do_compression=compressed)
    return content.getvalue()


def lvm(columns="One", segments=1, mark="."):
    """Two channels, five readings a segment, half a second apart."""
    lines = ["LabVIEW Measurement\t", "Separator\tTab", f"Decimal_Separator\t{mark}", f"X_Columns\t{columns}"]
    lines.append("***End_of_Header***\t")
    gap = "\t\t" if columns == "Multi" else "\t"
    for segment in range(segments):
        entries = {"Date": "2022/05/17", "Time": f"09:15:{10 * segment:02}", "X0": "0.0", "Delta_X": "0.5"}
        lines += [f"{key}\t{value}{gap}{value}".replace(".", mark) for key, value in entries.items()]
        lines += [f"Y_Unit_Label\tbar{gap}°C", "***End_of_Header***\t"]
        lines.append("X_Value\tPressure\t" + "X_Value\t" * (columns == "Multi") + "Oil\tComment")
        for row in range(5):
            time = "" if columns == "No" else f"{row / 2}"
            cells = [time, f"{5 * segment + row}.5", *[time] * (columns == "Multi"), "21.0"]
            lines.append("\t".join(cells).replace(".", mark))
    return "\r\n".join(lines).encode("cp1252")


def _by_vallen(kind, parameters, fill, *, is_closed=True, **options):
    """Return the bytes of a database that Vallen's own library writes, and those of its write-ahead log."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"a.{kind}")
        with {"tradb": vallenae.TraDatabase, "pridb": vallenae.PriDatabase}[kind](
            str(path), "rwc", **options
        ) as database:
            with database.connection() as connection:
                connection.execute(f"insert into {parameters}")
            fill(database)
            if not is_closed:
                return path.read_bytes(), Path(f"{path}-wal").read_bytes()
        return path.read_bytes()


def tradb(hits, flac=False, lead=20, **options):
    """Vallen's records, from (ticks of 0.1 µs, channel, counts[, status]). 10 MHz, 20 ahead, 0.5 mV a count."""

    def fill(database):
        for time, channel, counts, *status in hits:
            flags, volts = vallenae.HitFlags(sum(status)), 0.5e-3 * counts.astype(np.float32)
            database.write(vallenae.TraRecord(time / 1e7, channel, 1, lead, 0.0, 10**7, len(volts), volts, flags))

    return _by_vallen("tradb", "tr_params (ID, ADC_µV, TR_mV) values (1, 2.0, 0.5)", fill, compression=flac, **options)


def pridb(hits):
    """Vallen's hits, after a label that is none. 2 µV a count."""

    def fill(database):
        database.write_marker(vallenae.MarkerRecord(0.0, vallenae.SetType.LABEL, "A label"))
        for time, channel, counts, *status in sorted(hits, key=lambda each: each[0]):
            flags = vallenae.HitFlags(sum(status))
            database.write_hit(
                vallenae.HitRecord(time / 1e7, channel, 1, 2e-6 * (counts.max() + 0.1), 1e-5, 1.0, 0.0, status=flags)
            )

    return _by_vallen("pridb", "ae_params (ID, ADC_µV, ADC_TE, ADC_SS) values (1, 2.0, 1, 1)", fill)


def dta(hits, waveforms=True, kind=1, gain=20, is_continued=False):
    """Mistras's, from (ticks of 0.25 µs, channel, counts). 4 MHz, 20 ahead, and peaks of 60 dB.

    test_makers.py checks these bytes with the MistrasDTA library.
    """

    def message(number, body):
        return struct.pack("<HB", len(body) + 1, number) + body

    channels = sorted({each[1] for each in hits})
    gains = b"".join(message(23, bytes([channel, gain])) for channel in channels if gain)
    clocks = b"".join(message(173, b"*" + bytes(7) + struct.pack("<B4xH4xh4x", each, 4000, -20)) for each in channels)
    setup = message(5, bytes([2, 1, 6])) + gains + clocks
    content = message(99, b"Tue Mar 04 10:00:00 2025\n\0") + message(42, bytes(3) + setup)
    # MistrasDTA reads on past the set-up, where real files have a comment.
    content += message(7, b"A comment on the test, as AEwin writes it")
    content = message(8, bytes(8) + content) if is_continued else content
    for time, channel, counts in hits:
        stamp = time.to_bytes(6, "little") + bytes([channel])
        content += message(kind, stamp + bytes([0, 0, 60]))
        content += message(173, b"\1" + stamp + b"\0" + counts.astype("<i2").tobytes()) * waveforms
    return content
