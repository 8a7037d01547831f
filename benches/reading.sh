#!/usr/bin/env bash
# The CPU time that each given binary takes to read ten minutes of stereo: the least of five runs.
# Usage: benches/reading.sh RECORDING BINARY...
set -euo pipefail
recording=$1
shift
folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT

# Looping in the same run as encoding FLAC can hang FFmpeg 5.1.
ffmpeg -nostdin -v error -i "$recording" -ar 44100 -ac 2 "$folder/once.wav"
ffmpeg -nostdin -v error -stream_loop -1 -i "$folder/once.wav" -t 600 -c copy "$folder/long.wav"

TIMEFORMAT='%U %S'
for file in pcm_s16le.wav pcm_s24le.wav pcm_f32le.wav flac.flac; do
    ffmpeg -nostdin -v error -i "$folder/long.wav" -c:a "${file%.*}" "$folder/$file"
    for binary in "$@"; do
        # A span beyond the end has every sample decoded and none analysed.
        read_all=("$binary" parity "$folder/$file" --span 1:00:00..)
        grep -q 'starts after its end' < <("${read_all[@]}" 2>&1)
        for _ in 1 2 3 4 5; do
            { time "${read_all[@]}" >/dev/null 2>&1 || true; } 2>&1 | awk '{ print $1 + $2 }'
        done | sort -n | awk -v name="$file $binary" 'NR == 1 { print name, $1, "s" }'
    done
    rm "$folder/$file"
done
