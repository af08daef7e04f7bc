#!/usr/bin/env bash
# Renders the pictures of the README and the gallery into docs/images.
# Name some (valley, garden, avenue, meadow, forest, census, species) to render only those.
# The census needs $SCBI, the folder that holds its data.
set -euo pipefail
cd "$(dirname "$0")/.."
boscage=${BOSCAGE:-boscage}
images=docs/images

species() {
  mkdir -p $images/species
  for file in scenes/library/*.rgg; do
    name=$(basename "$file" .rgg)
    case $name in greenlab | plant | species | tree_*) continue ;; esac
    "$boscage" render -e "${name^}" \
      --size 360x440 --samples 12 -o "$images/species/$name.jpg"
  done
}

census() {
  for camera in air ground; do
    "$boscage" render scenes/gallery/census.rgg --set "data=$SCBI/" --camera $camera \
      --size 640x360 --samples 12 -o $images/census-$camera.jpg
  done
}

[ $# -gt 0 ] || set -- valley garden avenue meadow forest species ${SCBI:+census}
for picture in "$@"; do
  case $picture in
    valley) "$boscage" render scenes/valley.rgg -o $images/valley.jpg ;;
    species | census) "$picture" ;;
    *) "$boscage" render "scenes/gallery/$picture.rgg" --size 960x540 --samples 16 -o "$images/$picture.jpg" ;;
  esac
done
