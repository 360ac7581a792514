#include "dplane/checkpoint/kept_memory.hpp"

#include <sys/mman.h>
#include <sys/stat.h>

#include <cerrno>

namespace hnbgw::dplane {

Result<KeptMemory> KeptMemory::claim(checkpoint::Store& store, const char* name, std::size_t size) {
    checkpoint::KeptDescriptor file = checkpoint::KeptDescriptor::claim(&store, name);
    return file ? map(std::move(file), name, size) : KeptMemory();
}

Result<KeptMemory> KeptMemory::create(checkpoint::Store& store, const char* name, std::size_t size) {
    return map({&store, FileDescriptor(memfd_create(name, MFD_CLOEXEC)), name}, name, size);
}

void KeptMemory::read(std::size_t offset, Octets into) const {
    const ssize_t size = pread(file_.get(), into.data(), into.size(), static_cast<off_t>(offset));
    std::ranges::fill(into.subspan(std::max<ssize_t>(size, 0)), 0);
}

Result<KeptMemory> KeptMemory::map(checkpoint::KeptDescriptor file, const char* name, std::size_t size) {
    struct stat status {};
    const bool is_open = file && fstat(file.get(), &status) == 0;
    size = std::max<std::size_t>({size, static_cast<std::size_t>(status.st_size), 1});
    void* const start = is_open && ftruncate(file.get(), static_cast<off_t>(size)) == 0
                            ? mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0)
                            : MAP_FAILED;
    if (start == MAP_FAILED) {
        return fail("cannot map {} MiB for '{}': {}", size / mebibyte + 1, name, std::strerror(errno));
    }
    // A core dump would fill in every hole.
    madvise(start, size, MADV_DONTDUMP);
    KeptMemory memory;
    memory.file_ = std::move(file);
    memory.mapping_.reset(static_cast<std::uint8_t*>(start),
                          [size](void* mapping) { munmap(mapping, size); });
    memory.size_ = size;
    return memory;
}

}  // namespace hnbgw::dplane
