# The binary is built and stripped already, and packaging/build has checked what it needs.
%global __os_install_post %{nil}
%global _build_id_links none
%global _binary_payload w6.xzdio

Name: daozhang
Version: %{package_version}
Release: %{package_release}
Summary: Self-hosted Alipay checkout (到账)
License: Unspecified
AutoReqProv: no
Requires: glibc >= 2.28, ca-certificates
Requires: (postgresql-server >= 14 or postgresql18-server or postgresql17-server or postgresql16-server or postgresql15-server or postgresql14-server)
Requires(post): shadow-utils, coreutils

%description
Takes payments straight into your own Alipay account, for ready-made shop
software, your own code, or a payment link. It is set up in a browser.

%install
cp -a %{package_files}/. %{buildroot}

%files
/usr/bin/daozhang
/usr/lib/daozhang
/usr/lib/systemd/system/daozhang.service

# The argument is the number of versions that will then be installed.
%post
if [ "$1" = 1 ]; then /usr/lib/daozhang/lifecycle installed; else /usr/lib/daozhang/lifecycle upgraded; fi

%preun
[ "$1" != 0 ] || /usr/lib/daozhang/lifecycle removing
