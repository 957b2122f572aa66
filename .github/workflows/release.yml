# docs/internals/releasing.md says how to release, and which of these steps have been run.
name: release

on:
  push:
    tags: ["v[0-9]+.[0-9]+.[0-9]+"]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  versions:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - name: Check the tag against every version
        run: |
          version=${GITHUB_REF_NAME#v} failed=0
          expect() { grep -qxF "$2" "$1" || { echo "::error file=$1::$1 lacks the line: $2"; failed=1; }; }
          expect Cargo.toml "version = \"$version\""
          expect python/Cargo.toml "version = \"$version\""
          expect deploy/helm/graphtap/Chart.yaml "version: $version"
          expect deploy/helm/graphtap/Chart.yaml "appVersion: $version"
          exit "$failed"
      - name: Take the release notes from the changelog
        run: |
          awk -v version="${GITHUB_REF_NAME#v}" '/^## / { inside = $2 == version; next } inside' CHANGELOG.md >notes.md
          grep -q . notes.md || { echo "::error file=CHANGELOG.md::it has no section ${GITHUB_REF_NAME#v}"; exit 1; }
      - name: Package the chart
        run: |
          helm package deploy/helm/graphtap
          mkdir -p dist
          mv "graphtap-${GITHUB_REF_NAME#v}.tgz" "dist/graphtap-${GITHUB_REF_NAME#v}-chart.tgz"
      - uses: actions/upload-artifact@v5
        with: { name: notes, path: notes.md, if-no-files-found: error }
      - uses: actions/upload-artifact@v5
        with: { name: dist-chart, path: dist, if-no-files-found: error }

  binaries:
    needs: versions
    runs-on: ${{ matrix.runner }}
    strategy:
      matrix:
        include:
          - { runner: ubuntu-24.04, platform: linux-amd64 }
          - { runner: ubuntu-24.04-arm, platform: linux-arm64 }
          - { runner: macos-15-intel, platform: macos-amd64 }
          - { runner: macos-15, platform: macos-arm64 }
    env:
      PLATFORM: ${{ matrix.platform }}
    steps:
      - uses: actions/checkout@v5
      # The image's binary needs an older glibc than one built on the runner would, so it is the one released.
      - name: Build the image, and take its binary
        if: runner.os == 'Linux'
        run: |
          version=${GITHUB_REF_NAME#v}
          image=graphtap:$version-${PLATFORM#linux-}
          docker build --tag "$image" --label "org.opencontainers.image.version=$version" \
            --label "org.opencontainers.image.revision=$GITHUB_SHA" \
            --label "org.opencontainers.image.source=$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" .
          mkdir -p dist target/release
          docker save "$image" | gzip >"dist/graphtap-$version-image-$PLATFORM.tar.gz"
          docker cp "$(docker create "$image"):/usr/local/bin/graphtap" target/release/
      - name: Build the binary
        if: runner.os == 'macOS'
        run: |
          rustup toolchain install stable --profile minimal
          cargo +stable build --release --locked --config 'profile.release.strip=true'
      - name: Try the binary, and pack it
        run: |
          name=graphtap-${GITHUB_REF_NAME#v}-$PLATFORM
          test "$(target/release/graphtap --version)" = "graphtap ${GITHUB_REF_NAME#v}"
          printf 'a b\nb c\nc a\n' | target/release/graphtap estimate - --json | jq --exit-status '.triangles.value == 1'
          mkdir -p dist "$name"
          cp -R target/release/graphtap LICENSE README.md config deploy/grafana "$name"
          tar -czf "dist/$name.tar.gz" "$name"
      - uses: actions/upload-artifact@v5
        with:
          name: dist-binary-${{ matrix.platform }}
          path: dist
          if-no-files-found: error

  # One wheel for each platform serves Python 3.10 and all later ones.
  wheels:
    needs: versions
    runs-on: ${{ matrix.runner }}
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15-intel, macos-15]
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with: { python-version: "3.12" }
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --manifest-path python/Cargo.toml --out dist
          manylinux: "2_28"
          rust-toolchain: stable
      - name: Try the wheel
        run: |
          python -m venv "$RUNNER_TEMP/venv"
          "$RUNNER_TEMP/venv/bin/pip" install --no-index dist/*.whl
          "$RUNNER_TEMP/venv/bin/python" -I -c \
            'import graphtap; assert graphtap.estimate([(1, 2), (2, 3), (3, 1)]).triangles.value == 1'
      - uses: actions/upload-artifact@v5
        with:
          name: dist-wheel-${{ matrix.runner }}
          path: dist
          if-no-files-found: error

  source-package:
    needs: versions
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --manifest-path python/Cargo.toml --out dist
          rust-toolchain: stable
      - uses: actions/upload-artifact@v5
        with: { name: dist-source-package, path: dist, if-no-files-found: error }

  # Nothing is published until everything has been built.
  release:
    needs: [binaries, wheels, source-package]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v6
        with: { name: notes }
      - uses: actions/download-artifact@v6
        with: { pattern: dist-*, path: dist, merge-multiple: true }
      - name: Push the image, instead of attaching it
        if: vars.IMAGE_REPOSITORY != ''
        env:
          REPOSITORY: ${{ vars.IMAGE_REPOSITORY }}
          USERNAME: ${{ secrets.IMAGE_USERNAME }}
          PASSWORD: ${{ secrets.IMAGE_PASSWORD }}
        run: |
          version=${GITHUB_REF_NAME#v}
          docker login "${REPOSITORY%%/*}" --username "$USERNAME" --password-stdin <<<"$PASSWORD"
          for arch in amd64 arm64; do
            file=dist/graphtap-$version-image-linux-$arch.tar.gz
            docker load --input "$file"
            docker tag "graphtap:$version-$arch" "$REPOSITORY:$version-$arch"
            docker push "$REPOSITORY:$version-$arch"
            rm "$file"
          done
          docker buildx imagetools create --tag "$REPOSITORY:$version" "$REPOSITORY:$version"-{amd64,arm64}
      - name: Write the checksums
        run: cd dist && sha256sum -- * >../SHA256SUMS
      - name: Create the release
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          gh release create "$GITHUB_REF_NAME" dist/* SHA256SUMS --repo "$GITHUB_REPOSITORY" --verify-tag \
            --title "graphtap ${GITHUB_REF_NAME#v}" --notes-file notes.md
