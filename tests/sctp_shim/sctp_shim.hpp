#pragma once

/// A stand-in for the kernel's SCTP, for hosts that have none. Preloaded, it maps the socket calls of
/// cplane/sctp/kernel onto AF_UNIX SOCK_SEQPACKET, within one network namespace. An endpoint has only its
/// first address, and there are no streams, timers or restarts.
namespace hnbgw::sctp_shim {

/// For a program that links it. While it is off, every call goes to the real library.
void set_enabled(bool enabled);

}  // namespace hnbgw::sctp_shim
