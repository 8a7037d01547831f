#!/usr/bin/env bash
# Arranges the Areas_only folder of github.com/skx300/vibrato_dataset as a dataset with one
# subfolder per instrument, so that no instrument or performer is on both sides of a fold.
# The annotations are copied unchanged.
#
#     benches/vibrato_dataset.sh vibrato_dataset/Areas_only OUTPUT
set -euo pipefail
source=${1:?the Areas_only folder} output=${2:?a folder to write}

instrument() {
    case ${1,,} in
        */voice/*) echo voice ;;
        */alto*) echo saxophone ;;
        */21.wav) echo woodwind ;;
        *) basename "${1,,}" | grep -oE '^(bassoon|bass|cello|clarinet|flute|horn|oboe|trombone|trumpet|violin)' ;;
    esac
}

for sound in "$source"/CMMSD/CMMSD_WAVprepared/*.wav "$source"/Coler2011/*/*.wav; do
    stem=$(basename "$sound" .wav)
    folder=$output/$(instrument "${sound#"$source"}")
    mkdir -p "$folder"
    cp "$sound" "$folder"
    if [[ -e ${sound%.wav}.txt ]]; then
        cp "${sound%.wav}.txt" "$folder"
    else
        cp "$source/CMMSD/CMMSD_Vibrato_Luwei/$stem-Annotation.csv" "$folder/${stem}_tech_vibrato.csv"
    fi
done
