# The training image with Open MPI, and the ssh through which the operator's launcher starts the workers.
# After deploy/train.Dockerfile: docker build -t splitbst-mpi:0.1.0 deploy/kubeflow
FROM splitbst:0.1.0
USER root
RUN apt-get update \
 && apt-get install -y --no-install-recommends openmpi-bin openssh-client openssh-server \
 && rm -rf /var/lib/apt/lists/* \
 && mkdir -p /run/sshd

# The operator mounts a new key for each job, read-only, and the pods' host keys are not known before.
RUN printf 'StrictHostKeyChecking no\nUserKnownHostsFile /dev/null\n' > /etc/ssh/ssh_config.d/workers.conf \
 && printf 'StrictModes no\nPasswordAuthentication no\n' > /etc/ssh/sshd_config.d/workers.conf
ENTRYPOINT []
