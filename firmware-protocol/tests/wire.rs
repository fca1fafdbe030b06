//! The bytes on the wire, and what the decoder makes of damaged ones.

use firmware_protocol::{
    Body, DecodeError, Decoder, EncodeError, MAX_SAMPLES, MAX_WIRE_BYTES, Packet,
};

fn encode(sequence: u16, body: Body) -> Vec<u8> {
    let mut buffer = [0; MAX_WIRE_BYTES];
    let length = Packet { sequence, body }.encode(&mut buffer).unwrap();
    buffer[..length].to_vec()
}

fn samples(samples: &[[u8; 2]]) -> Body<'_> {
    Body::Samples {
        frame: 1,
        first_index: 0,
        samples,
    }
}

/// Frames any bytes with a right CRC.
fn seal(bytes: &[u8]) -> Vec<u8> {
    let bytes = [bytes, &crc32fast::hash(bytes).to_le_bytes()].concat();
    let mut wire = vec![0; 2 * bytes.len()];
    let length = cobs::encode(&bytes, &mut wire);
    wire[..=length].to_vec()
}

/// Each packet as its `Debug` text, since it borrows from the decoder.
fn decode(stream: &[u8], chunk_bytes: usize) -> Vec<Result<String, DecodeError>> {
    let (mut decoder, mut results) = (Decoder::new(), Vec::new());
    for mut chunk in stream.chunks(chunk_bytes) {
        while let Some(result) = decoder.decode(&mut chunk) {
            results.push(result.map(|packet| format!("{packet:?}")));
        }
        assert!(chunk.is_empty());
    }
    results
}

fn decoded(sequence: u16, body: Body) -> Result<String, DecodeError> {
    Ok(format!("{:?}", Packet { sequence, body }))
}

#[test]
fn the_bytes_are_those_of_the_manual() {
    let end = Body::FrameEnd {
        frame: 1,
        sample_count: 3,
        dropped_samples: 0,
    };
    for (sequence, body, hex) in [
        (
            1,
            Body::FrameStart { frame: 1 },
            "04 01 02 01 02 01 01 01 05 1e 7a f7 4d 00",
        ),
        (
            2,
            samples(&[0x8005, 0, 4095].map(u16::to_le_bytes)),
            "04 01 03 02 02 01 01 01 01 01 01 01 03 05 80 01 07 ff 0f ff 27 cc 23 00",
        ),
        (
            3,
            end,
            "04 01 04 03 02 01 01 01 02 03 01 01 01 01 01 01 05 f0 d1 e4 a1 00",
        ),
    ] {
        let bytes = hex
            .split(' ')
            .map(|byte| u8::from_str_radix(byte, 16).unwrap());
        let bytes: Vec<u8> = bytes.collect();
        assert_eq!(encode(sequence, body), bytes);
        assert_eq!(decode(&bytes, 1), [decoded(sequence, body)]);
    }
}

#[test]
fn packets_of_every_length_come_back_whatever_their_zeros() {
    let mut rng = fastrand::Rng::with_seed(1);
    for count in 0..=MAX_SAMPLES {
        let one_in = [1, 3, 300, u32::MAX][rng.usize(..4)];
        let mut byte = || {
            if rng.u32(..one_in) == 0 {
                0
            } else {
                rng.u8(1..)
            }
        };
        let words: Vec<_> = (0..count).map(|_| [byte(), byte()]).collect();
        let packet = Packet {
            sequence: 7,
            body: samples(&words),
        };
        let wire = encode(7, packet.body);
        assert_eq!(Decoder::new().decode(&mut &wire[..]), Some(Ok(packet)));
    }
}

#[test]
fn what_cannot_be_sent_is_refused() {
    let refusal = |body, room| {
        Packet { sequence: 0, body }
            .encode(&mut vec![0; room])
            .err()
    };
    let too_many = [[1; 2]; MAX_SAMPLES + 1];
    assert_eq!(
        refusal(samples(&too_many), 9000),
        Some(EncodeError::TooLong)
    );
    let body = samples(&too_many[..127]);
    for room in 0..encode(0, body).len() {
        assert_eq!(refusal(body, room), Some(EncodeError::BufferTooSmall));
    }
}

#[test]
fn each_failure_is_named_and_counted_and_the_next_packet_is_found() {
    let good = encode(9, Body::FrameStart { frame: 2 });
    let mut flipped = good.clone();
    flipped[10] ^= 0x10;
    let mut decoder = Decoder::new();
    for (bad, error) in [
        ([vec![7; 9000], vec![0]].concat(), DecodeError::TooLong),
        (
            seal(&[[1, 9].as_slice(), &[0; 4091]].concat()),
            DecodeError::TooLong,
        ),
        (seal(&[1, 2, 3]), DecodeError::TooShort),
        (vec![9, 1, 0], DecodeError::Cobs),
        (flipped, DecodeError::Crc),
        (seal(&[2, 2, 0, 0, 1, 0, 0, 0]), DecodeError::Version(2)),
        (seal(&[1, 2, 0, 0, 1]), DecodeError::Body),
        (
            seal(&[1, 3, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 5]),
            DecodeError::Body,
        ),
    ] {
        let mut stream = &[&bad[..], &[0, 0], &good].concat()[..];
        assert_eq!(decoder.decode(&mut stream), Some(Err(error)));
        assert_eq!(decoder.decode(&mut stream).unwrap().unwrap().sequence, 9);
    }
    let f = decoder.failures();
    assert_eq!(
        [f.too_long, f.too_short, f.cobs, f.crc, f.version, f.body],
        [2, 1, 1, 1, 1, 2]
    );
}

#[test]
fn unknown_kinds_extra_bytes_and_bad_names_are_no_failures() {
    let mut decoder = Decoder::new();
    let unknown = decoder
        .decode(&mut &seal(&[1, 77, 5, 0, 1, 2])[..])
        .unwrap()
        .unwrap();
    assert!(matches!(unknown.body, Body::Unknown { kind: 77, .. }));
    let longer = seal(&[1, 2, 5, 0, 3, 0, 0, 0, 0xaa]);
    assert_eq!(
        decode(&longer, 99),
        [decoded(5, Body::FrameStart { frame: 3 })]
    );
    let hello = seal(&[[1, 1, 0, 0].as_slice(), &[1; 12], b"\x0c\x04due\xffmore"].concat());
    let hello = decoder.decode(&mut &hello[..]).unwrap().unwrap();
    assert!(matches!(hello.body, Body::Hello { name: "due", .. }));
}

#[test]
fn every_packet_is_found_behind_any_garbage_however_the_bytes_are_cut() {
    let mut rng = fastrand::Rng::with_seed(2);
    for _ in 0..100 {
        let (mut stream, mut sent) = (Vec::new(), Vec::new());
        for sequence in 0..8 {
            let words: Vec<_> = (0..rng.usize(..600))
                .map(|_| rng.u16(..4096).to_le_bytes())
                .collect();
            let wire = encode(sequence, samples(&words));
            match rng.u8(..4) {
                0 => stream.extend((0..rng.usize(..300)).map(|_| rng.u8(..))),
                1 => stream.extend((0..rng.usize(..6000)).map(|_| rng.u8(1..))),
                2 => stream.extend(&wire[..rng.usize(..wire.len() - 3)]),
                _ => {}
            }
            stream.extend(wire);
            sent.push(decoded(sequence, samples(&words)));
        }
        let mut results = decode(&stream, usize::MAX);
        assert_eq!(results, decode(&stream, rng.usize(1..5000)));
        results.retain(Result::is_ok);
        assert_eq!(results, sent);
    }
}

#[test]
fn sets_have_the_layout_of_the_manual_and_must_be_whole() {
    let words = [0x8005, 1, 2, 4095].map(u16::to_le_bytes);
    let sets = |channels, delay| Body::SampleSets {
        frame: 1,
        first_index: 9,
        channels,
        delay,
        samples: &words,
    };
    let wire = |channels, delay| {
        let fields = [1, 5, 2, 0, 1, 0, 0, 0, 9, 0, 0, 0, channels, delay];
        seal(&[&fields, words.as_flattened()].concat())
    };
    assert_eq!(encode(2, sets(2, 46)), wire(2, 46));
    assert_eq!(decode(&wire(4, 85), 7), [decoded(2, sets(4, 85))]);
    for (channels, delay) in [(0, 0), (3, 0), (5, 0), (4, 86)] {
        assert_eq!(decode(&wire(channels, delay), 7), [Err(DecodeError::Body)]);
        let body = sets(channels, delay);
        let encoded = Packet { sequence: 2, body }.encode(&mut [0; MAX_WIRE_BYTES]);
        assert_eq!(encoded, Err(EncodeError::Sets));
    }
}
