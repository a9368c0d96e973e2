# The Debian package. .ci/package sets the variables.
name: harc
arch: ${ARCH}
version: ${VERSION}
version_schema: none
section: utils
priority: optional
maintainer: The harc project
homepage: https://github.com/harc-format/harc
description: |
  fast archiver with random access, checksums and repair
  harc packs as small as tar with zstd and unpacks faster. It finds one file at
  once, says exactly what is damaged, and can deduplicate, encrypt, update and
  mount its archives.
suggests: [fuse3]
umask: 0o022
scripts: {postinstall: .ci/magic-script, postremove: .ci/magic-script}
deb:
  triggers:
    interest_noawait: [/usr/share/misc/magic.mgc] # in case file is installed after harc
contents:
  - {src: "dist/harc-linux-${ARCH}", dst: /usr/bin/harc, expand: true, file_info: {mode: 0755}}
  - {src: "${WORK}/harc.1.gz", dst: /usr/share/man/man1/harc.1.gz, expand: true}
  - {src: "${WORK}/completion.bash", dst: /usr/share/bash-completion/completions/harc, expand: true}
  - {src: "${WORK}/completion.zsh", dst: /usr/share/zsh/vendor-completions/_harc, expand: true}
  - {src: "${WORK}/completion.fish", dst: /usr/share/fish/vendor_completions.d/harc.fish, expand: true}
  - {src: .ci/magic, dst: /usr/share/harc/magic}
  - {src: README.md, dst: /usr/share/doc/harc/README.md}
  - {src: FORMAT.md, dst: /usr/share/doc/harc/FORMAT.md}
  - {src: docs/*.md, dst: /usr/share/doc/harc/docs}
  - {src: docs/*.svg, dst: /usr/share/doc/harc/docs}
