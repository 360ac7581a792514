#include "cplane/config/snapshot.hpp"

#include <sys/mman.h>
#include <sys/stat.h>

#include <cstring>

#include "shared/checkpoint/archive.hpp"

namespace hnbgw::config {
namespace {

constexpr std::uint64_t snapshot_magic = 0x67'6663'7767'626e;

}  // namespace

Result<> write_snapshot(const Snapshot& snapshot, int descriptor) {
    checkpoint::Writer writer;
    writer(snapshot_magic, snapshot.path, snapshot.texts.size());
    for (const auto& [path, text] : snapshot.texts) {
        writer(path, text);
    }
    for (ByteView rest = writer.record(); !rest.empty();) {
        const ssize_t count = ::write(descriptor, rest.data(), rest.size());
        if (count <= 0) {
            return fail("cannot keep a copy of {}: {}", snapshot.path, std::strerror(errno));
        }
        rest = rest.subspan(count);
    }
    return {};
}

Result<FileDescriptor> to_memory_file(const Snapshot& snapshot) {
    FileDescriptor file(memfd_create("hnbgw configuration", MFD_CLOEXEC));
    if (!file) {
        return fail("cannot keep a copy of {}: {}", snapshot.path, std::strerror(errno));
    }
    return write_snapshot(snapshot, file.get()).map([&] { return std::move(file); });
}

Result<Snapshot> from_memory_file(int descriptor) {
    struct stat status {};
    Bytes octets(fstat(descriptor, &status) == 0 ? status.st_size : 0);
    octets.resize(std::max<ssize_t>(pread(descriptor, octets.data(), octets.size(), 0), 0));
    checkpoint::Reader reader(octets);
    Snapshot snapshot;
    reader.require(reader.number() == snapshot_magic);
    reader(snapshot.path);
    for (std::size_t left = reader.count(); left > 0 && reader.sound(); --left) {
        std::string path;
        reader(path);
        reader(snapshot.texts[path]);
    }
    if (!reader.done()) {
        return fail("the copy of the configuration is damaged");
    }
    return snapshot;
}

}  // namespace hnbgw::config
