#!/usr/bin/env bash
# Times `timbrel extract` on the CPU with the `timbre` preset, decoding and writing included:
# a folder of notes on one thread and on two, then six minutes and an hour of stereo FLAC at 48 kHz.
#
#     benches/extract.sh [notes] [long]
#
# It needs ffmpeg and GNU time. TIMBREL names the binary, and TIMBREL_SHARED the recordings.
set -euo pipefail

timbrel=${TIMBREL:-target/release/timbrel}
audio=${TIMBREL_SHARED:-../shared}/audio
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

measure() {
    rm -rf "$scratch/out"
    /usr/bin/time -f '    %e s wall, %U s user, %S s system, %M KiB at most' \
        "$timbrel" extract --device cpu -o "$scratch/out" "$@"
}

notes() {
    for threads in 1 2; do
        echo "a quarter of the notes, --threads $threads"
        measure "$audio/notes" --shard 1/4 --threads "$threads"
    done
}

long() {
    # FFmpeg hangs when it loops a FLAC file, so it loops a WAV copy.
    ffmpeg -nostdin -v error -y -i "$audio/music/vibe_ace.flac" -ar 48000 -ac 2 "$scratch/loop.wav"
    for minutes in 6 60; do
        echo "$minutes minutes, --threads 2"
        ffmpeg -nostdin -v error -y -stream_loop -1 -i "$scratch/loop.wav" -t $((60 * minutes)) \
            -compression_level 0 "$scratch/long.flac"
        measure "$scratch/long.flac" --threads 2
    done
}

[[ $# -gt 0 ]] || set -- notes long
for part in "$@"; do
    case $part in
        notes | long) "$part" ;;
        *) echo "there is no part $part; choose notes or long" >&2 && exit 2 ;;
    esac
done
