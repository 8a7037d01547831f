#!/usr/bin/env bash
# Times `timbrel extract` on the CPU, decoding and writing included: a folder of notes on one thread
# and on two, six minutes and an hour of stereo FLAC at 48 kHz, and Kymatio's three workloads on
# 64 excerpts of music.
#
#     benches/extract.sh [notes] [long] [hour] [kymatio]
#
# It needs ffmpeg and GNU time. TIMBREL names the binary, and TIMBREL_SHARED the recordings.
# TIMBREL_OTHER names another binary, which is timed in turn with it.
set -euo pipefail

timbrel=${TIMBREL:-target/release/timbrel}
audio=${TIMBREL_SHARED:-../shared}/audio
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

measure() {
    for binary in "$timbrel" ${TIMBREL_OTHER:+"$TIMBREL_OTHER"}; do
        rm -rf "$scratch/out"
        /usr/bin/time -f "    %e s wall, %U s user, %S s system, %M KiB at most: $binary" \
            "$binary" extract --device cpu -o "$scratch/out" "$@"
    done
}

notes() {
    for threads in 1 2; do
        echo "a quarter of the notes, --threads $threads"
        measure "$audio/notes" --shard 1/4 --threads "$threads"
    done
}

# Writes this many seconds of music to a file, with more of ffmpeg's options.
music() {
    # FFmpeg hangs when it loops a FLAC file, so it loops a WAV copy.
    ffmpeg -nostdin -v error -y -i "$audio/music/vibe_ace.flac" -ar 48000 -ac 2 "$scratch/loop.wav"
    ffmpeg -nostdin -v error -y -stream_loop -1 -i "$scratch/loop.wav" -t "$@"
}

minutes() {
    echo "$1 minutes, --threads 2"
    music $((60 * $1)) -compression_level 0 "$scratch/long.flac"
    measure "$scratch/long.flac" --threads 2
}

excerpts() {
    echo "64 excerpts of $1 samples, $2"
    mkdir "$scratch/$1"
    music 100 -af "aresample=44100,atrim=end_sample=$((64 * $1)),asetnsamples=$1" -ac 1 \
        -f segment -segment_time 0.01 "$scratch/$1/%02d.wav"
    measure "$scratch/$1" --kymatio "$2" --threads 2
}

[[ $# -gt 0 ]] || set -- notes long hour kymatio
for part in "$@"; do
    case $part in
        notes) notes ;;
        long) minutes 6 ;;
        hour) minutes 60 ;;
        kymatio)
            excerpts 16384 "J=11, Q=(12,1), J_fr=4"
            excerpts 32768 "J=12, Q=(8,2), J_fr=3, Q_fr=2"
            excerpts 65536 "J=13, Q=(12,1), J_fr=4"
            ;;
        *) echo "there is no part $part; choose notes, long, hour or kymatio" >&2 && exit 2 ;;
    esac
done
